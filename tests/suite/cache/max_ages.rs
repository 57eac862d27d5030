//! The dates of fields with a maximum age outlive a run.

use std::time::Duration;

use super::*;
use crate::offline::process::Options;

const HOUR: Duration = Duration::from_secs(3600);
const AGING: Options = |builder| builder.max_age("User.name", 10 * HOUR);
const FRESH: &str = r#"{"me":{"name":"Ann"}}"#;
const REFRESHING: &str = r#"{"me":{"name":"Ann"}} loading stale"#;

impl Process {
    fn run_after(&self, time: Duration) -> Self {
        self.storage.kill();
        self.network.clock().advance(time);
        Self::on(self.network.clone(), self.storage.reopen(), AGING)
    }
}

#[test]
fn a_loaded_field_has_only_the_rest_of_its_age() {
    let first = Process::with(AGING);
    first.commit(&name_query(), ann());
    let second = first.run_after(6 * HOUR);
    let watch = second.env.watch(name_query());
    for (hours, expected) in [(3, FRESH), (1, REFRESHING)] {
        second.network.settle();
        second.network.clock().advance(hours * HOUR);
        second.network.settle();
        assert_eq!(describe(&watch.state()), expected);
    }
}

#[test]
fn an_equal_value_renews_the_stored_date_of_its_own_field_alone() {
    let first = Process::with(AGING);
    let age = op("{ me { age } }");
    first.commit(
        &op("{ me { name age } }"),
        me(json!({"name": "Ann", "age": 1})),
    );
    let second = first.run_after(6 * HOUR);
    second.commit(&age, me(json!({"age": 1})));
    let third = second.run_after(6 * HOUR);
    assert_eq!(third.first_sight(&age), r#"{"me":{"age":1}}"#);
    assert_eq!(third.first_sight(&name_query()), REFRESHING);
    third.commit(&name_query(), ann());
    assert_eq!(third.run_after(6 * HOUR).first_sight(&name_query()), FRESH);
}

#[test]
fn what_was_stored_in_the_future_is_stale() {
    let first = Process::with(AGING);
    first.network.clock().advance(1000 * HOUR);
    first.commit(&name_query(), ann());
    assert_eq!(first.restart(AGING).first_sight(&name_query()), REFRESHING);
}

#[test]
fn a_pruned_request_skips_what_the_storage_has_and_makes_it_no_younger() {
    let query = op("query Q { me { ...Name ...Age } }
        fragment Name on User { name } fragment Age on User { age }");
    let first = Process::with(AGING);
    first.commit(&name_query(), ann());
    let second = first.run_after(6 * HOUR);
    let reply = second.env.fetch_with(&query, FetchPolicy::missing_only());
    let call = second.network.call("Q");
    assert_eq!(call.request().variables()["_p0"], false);
    call.respond(me(json!({"age": 1})));
    second.network.run(reply).unwrap();
    let third = second.run_after(6 * HOUR);
    assert_eq!(third.first_sight(&name_query()), REFRESHING);
}

#[test]
fn a_list_that_is_stored_again_for_an_edit_makes_its_other_fields_no_younger() {
    let options: Options = |builder| builder.max_age("CommentConnection.totalCount", 10 * HOUR);
    let query = op(
        r#"{ me { pinned { comments(first: 2) @connection(key: "T_comments") {
        totalCount edges { node { body } } } } } }"#,
    );
    let mut post = post(0..2);
    post["comments"]["totalCount"] = 2.into();
    let first = Process::with(options);
    first.commit(&query, me(json!({"pinned": post})));
    first.network.clock().advance(6 * HOUR);
    first.edit(|tx| tx.delete_edge(LIST, "c0").map(drop));
    first.storage.kill();
    let second = Process::on(first.network.clone(), first.storage.reopen(), options);
    assert!(!second.first_sight(&query).ends_with("stale"));
    second.network.clock().advance(6 * HOUR);
    assert!(second.first_sight(&query).ends_with("loading stale"));
}
