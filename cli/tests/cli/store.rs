//! `run --store` and `store`.

use axum::http::StatusCode;
use serde_json::json;
use tasuki::storage::Storage;
use tasuki_storage::Sqlite;

use crate::ledger::{Ledger, append, lines_of, read, unreachable};
use crate::project::Project;

#[test]
fn a_query_goes_through_the_file_as_its_policy_says() {
    let ledger = Ledger::start();
    let run = |policy| ledger.project.run(&read(&ledger.url, policy));
    let version = |policy| run(policy).json()["data"]["pages"][0]["version"].clone();
    run("store-only").assert_fails(1, "pages");
    let policies = [
        "store-or-network",
        "store-or-network",
        "network-only",
        "store-only",
    ];
    assert_eq!(policies.map(version), [1, 1, 2, 2]);
    assert_eq!(ledger.book().queries, 2);

    let stored = ledger.project.run("store cache.db").json();
    let page = json!({"__id": "page-0", "__typename": "Page", "id": "page-0", "version": 2});
    assert_eq!(stored["records"]["page-0"], page);
    assert_eq!(
        stored["records"]["client:root"]["pages"]["__refs"][0],
        "page-0"
    );
    assert_eq!(
        (&stored["queue"], &stored["failed"]),
        (&json!([]), &json!([]))
    );
}

#[test]
fn mutations_wait_for_the_server_and_then_go_in_order() {
    let (ledger, (_socket, nowhere)) = (Ledger::start(), unreachable());
    let run = |line: &str| ledger.project.run(line);
    assert_eq!(run(&append(&nowhere, "a")).text(), "{\"queued\":1}\n");
    assert_eq!(run(&append(&nowhere, "b")).json(), json!({"queued": 2}));
    let unsent = run(&format!("{} --policy store-only", append(&ledger.url, "c")));
    assert_eq!(unsent.json(), json!({"queued": 3}));
    run(&read(&ledger.url, "network-only")).text();
    let stored = run(&format!("store cache.db --send {nowhere}")).json();
    assert_eq!(lines_of(&stored["queue"]), ["a", "b", "c"]);
    assert!(ledger.book().arrivals.is_empty());

    let answer = run(&append(&ledger.url, "d")).json();
    assert_eq!(answer["data"]["append"]["pages"][0]["version"], 5);
    assert_eq!(ledger.book().arrivals, ["a", "b", "c", "d"]);
    let cached = run(&read(&nowhere, "store-or-network")).json();
    assert_eq!(cached["data"]["pages"][0]["version"], 5);
}

#[test]
fn store_sends_what_waits_with_no_schema_and_lists_what_fails() {
    let (ledger, (_socket, nowhere)) = (Ledger::start(), unreachable());
    let run = |line: &str| ledger.project.run(line);
    run(&read(&ledger.url, "network-only")).text();
    for line in ["refused", "a"] {
        run(&append(&nowhere, line)).text();
    }
    let sent = run(&format!("store cache.db --send {}", ledger.url));
    let stored = sent.json();
    assert!(sent.stderr.contains("Append failed: not that"), "{sent:?}");
    assert_eq!(stored["queue"], json!([]));
    assert_eq!(lines_of(&stored["failed"]), ["refused"]);
    assert_eq!(stored["failed"][0]["errors"][0]["message"], "not that");
    assert_eq!(stored["records"]["page-0"]["version"], 2);

    let own = run(&append(&ledger.url, "refused"));
    assert!(
        own.assert_fails(1, "not that")
            .stdout
            .starts_with(r#"{"data":null"#)
    );
    assert!(!own.stderr.contains("warning"), "{own:?}");
}

#[test]
fn a_401_fails_and_keeps_the_mutation_but_not_the_credential() {
    let ledger = Ledger::start();
    ledger.book().status = Some(StatusCode::UNAUTHORIZED);
    let line = format!(
        "{} -H 'Authorization: Bearer a-secret'",
        append(&ledger.url, "a")
    );
    let run = ledger.project.run(&line);
    run.assert_fails(1, "1 mutation left in the queue");
    assert_eq!(run.stdout, "{\"queued\":1}\n");
    for file in std::fs::read_dir(&ledger.project.0).unwrap() {
        let bytes = std::fs::read(file.unwrap().path()).unwrap();
        assert!(!String::from_utf8_lossy(&bytes).contains("a-secret"));
    }
}

#[test]
fn a_sender_that_is_stopped_does_not_hang_the_others() {
    let ledger = Ledger::start();
    let storage = Sqlite::open(ledger.project.0.join("cache.db"));
    let _lock = futures_executor::block_on(storage.lock()).unwrap();
    let line = format!("{} --timeout 0.05", append(&ledger.url, "a"));
    assert_eq!(ledger.project.run(&line).json(), json!({"queued": 1}));
    assert!(ledger.book().arrivals.is_empty());
}

#[test]
fn the_schema_is_saved_so_that_no_network_is_needed() {
    let (project, (_socket, nowhere)) = (Project::new(), unreachable());
    let server = format!("http://{}/graphql", crate::server::address());
    let run = |url: &str, rest| project.run(&format!("run {url} --store cache.db {rest}"));
    run(&server, "-q me.graphql --policy store-only").assert_fails(1, "pass --schema");
    run(&nowhere, "-q me.graphql").assert_fails(1, "pass --schema");
    let online = run(&server, "-q me.graphql").json();
    assert_eq!(run(&nowhere, "-q me.graphql").json(), online);
    let rename = r#"-q 'mutation { rename(name: "Bo") { name } }' --policy network-only"#;
    assert_eq!(run(&nowhere, rename).json(), json!({"queued": 1}));
}

#[test]
fn a_file_that_is_no_store_is_a_miss_for_a_query_and_else_an_error() {
    let ledger = Ledger::start();
    let run = |line: &str| ledger.project.run(line);
    run("store cache.db").assert_fails(1, "cannot read cache.db");
    let letter = "Dear reader, this is no database. ".repeat(200);
    ledger.project.write("cache.db", &letter);

    let query = run(&read(&ledger.url, "store-or-network"));
    assert_eq!(query.json()["data"]["pages"][0]["version"], 1);
    assert!(query.stderr.contains("cache.db"), "{query:?}");
    run(&append(&ledger.url, "a")).assert_fails(1, "cache.db");
    run("store cache.db").assert_fails(1, "cache.db");
    assert!(ledger.book().arrivals.is_empty());
    let after = std::fs::read_to_string(ledger.project.0.join("cache.db"));
    assert_eq!(after.unwrap(), letter);
}

#[test]
fn options_that_need_another_are_usage_errors() {
    let project = Project::new();
    let policy = project.run("run http://127.0.0.1:1 -q me.graphql --policy store-only");
    policy.assert_fails(2, "--store");
    project
        .run("store cache.db -H a:b")
        .assert_fails(2, "--send");
}

#[test]
fn the_first_mutation_is_queued_offline_with_no_schema() {
    let (ledger, (_socket, nowhere)) = (Ledger::start(), unreachable());
    let run = |line: &str| ledger.project.run(line);
    let mutation =
        "mutation Append($line: String!, $in: In = {a: 1}) { append(line: $line) { ...P } }";
    let fragments = "fragment P on Appended { pages { ...V } }\nfragment V on Page { version }";
    let others = "query Other { pages { ...Unused } } fragment Unused on Page { id }";
    let all = format!("{mutation} {others} # a }} in a comment\n{fragments}");
    ledger.project.write("all.graphql", &all);
    let queue = |rest: &str| run(&format!("run {nowhere} --store cache.db {rest}"));
    let append = r#"-q all.graphql -o Append -v {"line":"a"}"#;
    assert_eq!(queue(append).json(), json!({"queued": 1}));
    let unsent = queue(&format!("{append} --policy store-only"));
    assert_eq!(unsent.json(), json!({"queued": 2}));
    queue("-q all.graphql -o Other").assert_fails(1, "pass --schema");
    queue("-q 'mutation { remove @deleteRecord }'").assert_fails(1, "pass --schema");
    let entry = run("store cache.db").json()["queue"][0].take();
    assert_eq!(entry["query"], format!("{mutation}\n{fragments}"));

    // Their answers cannot be stored, so what the file has is out of date.
    let version = || run(&read(&ledger.url, "store-or-network")).json()["data"]["pages"][0].take();
    assert_eq!(version()["version"], 1);
    let sent = run(&format!("store cache.db --send {}", ledger.url)).json();
    assert_eq!((&sent["queue"], &sent["failed"]), (&json!([]), &json!([])));
    assert_eq!(ledger.book().lines, ["a", "a"]);
    assert_eq!(version()["version"], 4);
}

#[test]
fn a_mutation_that_the_server_keeps_breaking_down_over_says_so() {
    let ledger = Ledger::start();
    ledger.book().status = Some(StatusCode::INTERNAL_SERVER_ERROR);
    ledger.project.run(&append(&ledger.url, "a")).text();
    let send = || (ledger.project).run(&format!("store cache.db --send {}", ledger.url));
    (0..3).for_each(|_| assert_eq!(send().json()["failed"], json!([])));
    let errors = send().json()["failed"][0]["errors"].take();
    let message = errors[0]["message"].as_str().unwrap();
    assert!(
        message.contains("failed 5 times") && message.contains("500"),
        "{message}"
    );
}
