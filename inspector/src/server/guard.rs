//! Who may use the server. Any process on the machine can reach loopback, and so can any web page
//! that its user has open.

use std::io;

use subtle::ConstantTimeEq;

use super::http::{Head, Reply};

pub(super) struct Guard {
    token: String,
    nonce: String,
    hosts: [String; 2],
}

impl Guard {
    pub fn new(port: u16) -> io::Result<Self> {
        Ok(Self {
            token: random_text()?,
            nonce: random_text()?,
            hosts: ["127.0.0.1", "localhost"].map(|name| format!("{name}:{port}")),
        })
    }

    pub fn token(&self) -> &str {
        &self.token
    }

    /// What marks the page's own script and style.
    pub fn nonce(&self) -> &str {
        &self.nonce
    }

    /// Gives the path after the token.
    pub fn admit<'a>(&self, head: &'a Head) -> Result<&'a str, Reply> {
        let forbidden = || Reply::refusal("403 Forbidden");
        // A page whose own name has been pointed at 127.0.0.1 still sends that name.
        let [host] = head.values("host")[..] else {
            return Err(forbidden());
        };
        let is_own_origin = |origin: &&str| origin.strip_prefix("http://") == Some(host);
        let path = head.path.strip_prefix('/').and_then(|p| p.split_once('/'));
        let (token, rest) = path.ok_or_else(forbidden)?;
        let is_admitted = self.hosts.iter().any(|own| own == host)
            && head.values("origin").iter().all(is_own_origin)
            && bool::from(token.as_bytes().ct_eq(self.token.as_bytes()));
        is_admitted.then_some(rest).ok_or_else(forbidden)
    }
}

fn random_text() -> io::Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|error| io::Error::other(error.to_string()))?;
    Ok(format!("{:032x}", u128::from_le_bytes(bytes)))
}
