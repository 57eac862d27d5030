//! The headers of a request.

use std::fmt;

/// One value for each name. The names are in lower case, and sorted.
#[derive(Clone, Default)]
pub(crate) struct Headers(Vec<(String, String)>);

impl Headers {
    /// Replaces any header of the same name.
    pub fn set(&mut self, mut name: String, value: String) {
        name.make_ascii_lowercase();
        let index = self.0.partition_point(|(held, _)| *held < name);
        match self.0.get_mut(index) {
            Some((held, old)) if *held == name => *old = value,
            _ => self.0.insert(index, (name, value)),
        }
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.iter()
            .find_map(|(held, value)| held.eq_ignore_ascii_case(name).then_some(value))
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        let headers = self.0.iter();
        headers.map(|(name, value)| (name.as_str(), value.as_str()))
    }
}

/// Shows the names only: a value may be a credential.
impl fmt::Debug for Headers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = self.iter().map(|(name, _)| name);
        f.debug_list().entries(names).finish()
    }
}
