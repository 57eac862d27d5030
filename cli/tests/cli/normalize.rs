use serde_json::json;

use crate::project::Project;

const ME: &str = "normalize --schema schema.graphql --query me.graphql";

#[test]
fn a_response_and_its_bare_data_give_relays_records() {
    let project = Project::new();
    let records = json!({
        "client:root": {"__id": "client:root", "__typename": "__Root", "me": {"__ref": "u1"}},
        "u1": {"__id": "u1", "__typename": "User", "id": "u1", "name": "Zoë"},
    });
    assert_eq!(project.run(&format!("{ME} me.json")).json(), records);
    let bare = r#"{"me": {"id": "u1", "name": "Zoë"}}"#;
    assert_eq!(project.pipe(bare, &format!("{ME} -")).json(), records);
}

#[test]
fn root_fields_may_be_called_data_or_errors() {
    let project = Project::new();
    for (query, bare, fields) in [
        ("{ data { size } }", r#"{"data": {"size": 1}}"#, 2),
        ("{ data { size } }", r#"{"data": null}"#, 1),
        (
            "{ data { data { size } } }",
            r#"{"data": {"data": {"size": 1}}}"#,
            3,
        ),
        (
            "{ data: me { name } }",
            r#"{"data": {"id": "u1", "name": "Ann"}}"#,
            3,
        ),
        ("{ data: errors }", r#"{"data": 3}"#, 1),
        ("{ errors }", r#"{"errors": 3}"#, 1),
        (
            "{ errors data { size } }",
            r#"{"errors": 3, "data": null}"#,
            2,
        ),
    ] {
        let line = format!("normalize --schema schema.graphql --query '{query}' -");
        let records = project.pipe(bare, &line).json();
        let sizes = records
            .as_object()
            .unwrap()
            .values()
            .map(|record| record.as_object().unwrap().len() - 2);
        assert_eq!(sizes.sum::<usize>(), fields, "{query}: {records}");
        assert_eq!(
            project.pipe(format!(r#"{{"data": {bare}}}"#), &line).json(),
            records,
            "{query}"
        );
    }
}

#[test]
fn a_bad_response_is_refused_with_its_cause() {
    let project = Project::new();
    for (response, reason) in [
        (r#"{"errors": [{"message": "not allowed"}]}"#, "not allowed"),
        (
            r#"{"message": "Bad credentials"}"#,
            "neither `data` nor `errors`",
        ),
        (r#"{"data": {"me": []}}"#, "me"),
        (r#"{"me": 3}"#, "me"),
        ("<html>", "<stdin>"),
        ("", "<stdin>"),
        (
            &format!(r#"{{"data": {{"me": {{"name": {}"#, "[".repeat(100_000)),
            "128",
        ),
    ] {
        assert_eq!(
            project
                .pipe(response, &format!("{ME} -"))
                .assert_fails(1, reason)
                .stdout,
            ""
        );
    }
}

#[test]
fn variables_and_the_operation_choose_the_keys() {
    let project = Project::new();
    project.write(
        "one.graphql",
        "query One($id: ID!) { me: user(id: $id) { ...Name } }",
    );
    project.write("variables.json", r#"{"id": "u1"}"#);
    let run = |options: &str| project.run(&format!("{ME} --query one.graphql {options} me.json"));
    for variables in [r#"'{"id": "u1"}'"#, "@variables.json"] {
        let records = run(&format!("--operation One --variables {variables}")).json();
        assert_eq!(records["client:root"][r#"user(id:"u1")"#]["__ref"], "u1");
    }
    run("--operation One").assert_fails(0, "warning: $id is required");
    run(r#"-o One -v {"id":[1]}"#).assert_fails(0, "warning: $id is not a value of ID!");
    run(r#"-o One -v {"id":1,"di":1}"#).assert_fails(0, "warning: the operation has no $di");
    run("").assert_fails(1, "several operations");
    run("--operation Onee").assert_fails(1, "did you mean `One`");
    run("--variables [1]").assert_fails(1, "expected a JSON object");
    run("--variables {").assert_fails(1, "--variables: not valid JSON");
    run("--variables variables.json").assert_fails(1, "write @variables.json");
}

#[test]
fn identity_options_choose_the_ids() {
    let line = "normalize -s schema.graphql -q '{ me { name } seat { row } }' --ids-per-type --key-fields Seat=row,num -";
    let records = Project::new()
        .pipe(r#"{"me": {"id": 7}, "seat": {"row": 1, "num": 2}}"#, line)
        .json();
    assert_eq!(records["client:root"]["me"]["__ref"], "User:7");
    assert_eq!(
        records["client:root"]["seat"]["__ref"],
        r#"Seat:{"num":2,"row":1}"#
    );
}
