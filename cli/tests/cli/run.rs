//! `run` and `schema`.

use serde_json::{Value, json};

use crate::project::Project;
use crate::server::address;

fn http(path: &str) -> String {
    format!("http://{}/{path}", address())
}

fn both_transports() -> [String; 2] {
    [http("graphql"), format!("ws://{}/ws", address())]
}

fn named(field: &str, name: &str) -> Value {
    json!({"data": {field: {"name": name}}})
}

#[test]
fn a_query_is_printed_with_its_fragments_in_place() {
    let project = Project::new();
    for url in both_transports() {
        assert_eq!(
            project
                .run(&format!("run {url} --query me.graphql"))
                .lines(),
            [named("me", "Zoë")]
        );
        let lines = project
            .run(&format!("run {url} --query '{{ broken }}'"))
            .lines();
        assert_eq!(
            (lines.len(), &lines[0]["data"]),
            (1, &json!({"broken": null}))
        );
        assert_eq!(lines[0]["errors"][0]["message"], "broken on purpose");
        project
            .run(&format!("run {url} --query '{{ mee }}'"))
            .assert_fails(1, "`me`");
    }
}

#[test]
fn a_mutation_with_no_data_prints_its_errors_and_fails() {
    let project = Project::new();
    project.write(
        "rename.graphql",
        "mutation R($name: String!) { rename(name: $name) { ...Name } }",
    );
    for url in both_transports() {
        let line = format!("run {url} -q me.graphql -q rename.graphql -o R -v");
        assert_eq!(
            project.run(&format!(r#"{line} {{"name":"Bo"}}"#)).lines(),
            [named("rename", "Bo")]
        );
        let run = project.run(&format!(r#"{line} {{"name":""}}"#));
        let printed = &run.assert_fails(1, "a name is needed").stdout;
        assert!(
            printed.starts_with(r#"{"data":null,"errors":[{"#),
            "{printed}"
        );
    }
}

#[test]
fn a_subscription_prints_each_event_until_it_completes() {
    let project = Project::new();
    project.write(
        "served.graphql",
        project.run(&format!("schema {}", http("graphql"))).text(),
    );
    project.write(
        "s.graphql",
        "subscription S($names: [String!]!) { renamed(names: $names) { name } }",
    );
    for url in [http("sse"), format!("ws://{}/ws", address())] {
        let run = |names: &str| {
            project.run(&format!(
                r#"run {url} -s served.graphql -q s.graphql -v {{"names":{names}}}"#
            ))
        };
        let events = ["A", "B", "B"].map(|name| named("renamed", name));
        assert_eq!(run(r#"["A","B","B"]"#).lines(), events);
        assert_eq!(
            run(r#"["A",""]"#)
                .assert_fails(1, "a name is needed")
                .stdout
                .lines()
                .count(),
            2
        );
    }
}

#[test]
fn each_part_of_an_incremental_response_is_a_line() {
    let project = Project::new();
    project.write("more.graphql", "extend type Query { all: [User] }");
    project.write(
        "defer.graphql",
        "query Q { me { id ...Name @defer } } fragment Name on User { name }",
    );
    let run = |path: &str, query: &str| {
        project.run(&format!(
            "run {} -s schema.graphql -s more.graphql -q '{query}'",
            http(path)
        ))
    };

    let parts = [json!({"id": "u1"}), json!({"id": "u1", "name": "Zoë"})];
    assert_eq!(
        run("deferred", "defer.graphql").lines(),
        parts.map(|me| json!({"data": {"me": me}}))
    );
    let lists = [
        json!([]),
        json!([{"id": "u1"}]),
        json!([{"id": "u1"}, {"id": "u2"}]),
    ];
    let streamed = run(
        "streamed",
        "query Q { all @stream(initialCount: 0) { id } }",
    );
    assert_eq!(
        streamed.lines(),
        lists.map(|all| json!({"data": {"all": all}}))
    );
    assert_eq!(
        run("cut-short", "defer.graphql")
            .assert_fails(1, "ended")
            .stdout
            .lines()
            .count(),
        1
    );

    let gap = run("gap", "me.graphql");
    assert_eq!(
        gap.assert_fails(0, "lacks me.name").lines(),
        [json!({"data": {"me": {}}})]
    );
}

#[test]
fn the_printed_schema_is_the_servers() {
    let project = Project::new();
    let [over_http, over_ws] = both_transports().map(|url| project.run(&format!("schema {url}")));
    assert!(over_http.text().contains("rename(name: String!): User!"));
    assert_eq!(over_http.text(), over_ws.text());
    project
        .run(&format!("schema {}", http("shy")))
        .assert_fails(1, "no introspection");
}

#[test]
fn headers_are_sent_and_never_shown() {
    let project = Project::new();
    let run = |header: &str| {
        project.run(&format!(
            "run {} -q me.graphql --header {header}",
            http("private")
        ))
    };
    assert_eq!(
        run("'Authorization: Bearer right-token'").lines(),
        [named("me", "Zoë")]
    );
    for (header, status, reason) in [
        ("'Authorization: Bearer wrong-token'", 1, "401"),
        ("'Authorization: wrong-token\u{1}'", 1, "header"),
        ("'Bearer wrong-token'", 2, "'Name: value'"),
        ("Authorization: wrong-token", 2, "quotes"),
    ] {
        let run = run(header);
        assert!(
            !format!("{:?}", run.assert_fails(status, reason)).contains("wrong-token"),
            "{run:?}"
        );
    }
}

#[test]
fn a_server_that_does_not_answer_fails_the_command() {
    let project = Project::new();
    project
        .run(&format!("run {} -q me.graphql", http("nowhere")))
        .assert_fails(1, "404");
    project
        .run(&format!("schema ws://{}/nowhere", address()))
        .assert_fails(1, "404");
    project
        .run(&format!("schema {} --timeout 0.1", http("silent")))
        .assert_fails(1, "schema");
    project
        .run(&format!("schema {}", address()))
        .assert_fails(1, "must start with");
}

#[test]
fn a_server_is_asked_for_as_much_of_its_schema_as_it_can_give() {
    let project = Project::new();
    let query = r#"'{ given(id: 1, filter: {nick: "a"}) }'"#;
    let run = project.run(&format!("run {} --query {query}", http("graphql")));
    assert_eq!(
        run.lines(),
        [json!({"data": {"given": [true, true, false]}})]
    );

    for (path, has_deprecated, has_one_of) in [
        ("graphql", true, true),
        ("2021", true, false),
        ("2018", false, false),
    ] {
        let schema = project.run(&format!("schema {}", http(path))).stdout;
        assert!(schema.contains("input Filter"), "{path}: {schema}");
        assert_eq!(
            schema.contains("nick: String @deprecated"),
            has_deprecated,
            "{path}"
        );
        assert_eq!(schema.contains("input Key @oneOf"), has_one_of, "{path}");
    }
}
