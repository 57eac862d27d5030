//! The computed field `Issue.caption`, which `client.graphql` declares and any fragment can select.

use tasuki_leptos::graphql;

/// The number of an issue that the server has yet to hear of.
pub const NO_NUMBER_YET: i32 = 0;

graphql! { fragment Caption on Issue { number } }

impl Caption {
    fn compute(&self) -> String {
        match self.number {
            NO_NUMBER_YET => "new".to_owned(),
            number => format!("#{number}"),
        }
    }
}
