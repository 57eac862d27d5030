use tasuki::graphql;

graphql! {}

graphql! { query Hex { search(text: "a", limit: 0x10) { __typename } } }

graphql! { query Char { search(text: 'a') { __typename } } }

graphql! { #[cfg(test)] fragment Row on User { name } }

graphql! { use shared::Them; query Shared { version } }

graphql! { use shared::{Theme, Order}; query Both { version } }

graphql!(file = 1);

fn main() {}
