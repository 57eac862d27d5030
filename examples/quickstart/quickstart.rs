//! A response becomes records, and a second response wakes only the row that it changes.

use std::sync::mpsc;

use tasuki::{Environment, Error, graphql};

graphql! { fragment IssueRow on Issue { title comments { totalCount } } }
graphql! { query Inbox($first: Int!) { inbox(first: $first) { ...IssueRow } } }
graphql! { mutation Rename($id: ID!, $title: String!) { rename(id: $id, title: $title) { title } } }

const INBOX: &str = r#"{"data": {"inbox": [
    {"id": "i1", "title": "Crash on start", "comments": {"totalCount": 4}},
    {"id": "i2", "title": "Dark mode", "comments": {"totalCount": 12}},
    {"id": "i3", "title": "Typo in the help", "comments": {"totalCount": 0}}
]}}"#;
const RENAMED: &str = r#"{"data": {"rename": {"id": "i2", "title": "Dark and light modes"}}}"#;

/// Gives what each subscriber was told.
fn run() -> Result<Vec<String>, Error> {
    let (env, inbox) = (Environment::default(), Inbox { first: 3 });

    println!("1. A response becomes records, each under its id or its path:\n");
    let _retained = env.retain(&inbox)?;
    env.commit(&inbox, INBOX)?;
    let records = env.records()?.to_relay_json();
    for (id, record) in records.as_object().into_iter().flatten() {
        println!("   {id:<20}{record}");
    }

    println!(
        "\n2. The list has a reference for each row, and each row subscribes to its own data:\n"
    );
    let (told, notifications) = mpsc::channel();
    let list = told.clone();
    let mut guards = vec![env.subscribe(&inbox, move |_| drop(list.send("the list".into())))?];
    for issue in &env.read(&inbox)?.inbox {
        let (id, told) = (issue.issue_row.id().clone(), told.clone());
        let row = env.read(&issue.issue_row)?;
        println!(
            "   {id}: {} ({} comments)",
            row.title, row.comments.total_count
        );
        let tell = move |row: &IssueRow| drop(told.send(format!("{id}: {}", row.title)));
        guards.push(env.subscribe(&issue.issue_row, tell)?);
    }

    println!(
        "\n3. A second response renames i2. Of {} subscribers, it wakes:\n",
        guards.len()
    );
    env.commit(Rename::new("i2", "Dark and light modes"), RENAMED)?;
    Ok(notifications.try_iter().collect())
}

fn main() -> Result<(), Error> {
    run()?.iter().for_each(|told| println!("   {told}"));
    Ok(())
}

#[test]
fn only_the_renamed_row_is_told() {
    assert_eq!(run().unwrap(), ["i2: Dark and light modes"]);
}
