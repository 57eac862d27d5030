//! The tracker's data, held in memory.

use std::collections::BTreeMap;

use async_graphql::{ComplexObject, Enum, ID, Result, SimpleObject};

#[derive(Clone, Copy, PartialEq, Eq, Enum)]
pub enum Label {
    Bug,
    Feature,
    Performance,
    Docs,
}

#[derive(Clone, SimpleObject)]
#[graphql(complex)]
pub struct Issue {
    pub number: i32,
    pub title: String,
    pub body: String,
    pub label: Label,
    pub starred: bool,
}

#[ComplexObject]
impl Issue {
    pub async fn id(&self) -> ID {
        format!("issue-{}", self.number).into()
    }
}

#[derive(Default)]
pub struct Tracker {
    pub issues: BTreeMap<i32, Issue>,
    pub refuses_stars: bool,
    last_number: i32,
}

impl Tracker {
    pub fn add(&mut self, title: &str, body: &str, label: Label) -> &mut Issue {
        self.last_number += 1;
        let (number, title, body) = (self.last_number, title.to_owned(), body.to_owned());
        self.issues.entry(number).or_insert(Issue {
            number,
            title,
            body,
            label,
            starred: false,
        })
    }

    pub fn find(&mut self, id: &ID) -> Result<&mut Issue> {
        let number = id
            .strip_prefix("issue-")
            .and_then(|number| number.parse().ok());
        let issue = number.and_then(|number| self.issues.get_mut(&number));
        issue.ok_or_else(|| "there is no such issue".into())
    }
}
