use serde_json::{Value, json};

use crate::project::{Project, QUERY};

fn scenario(expect: Value) -> String {
    let steps = json!([
        {"do": "commit", "operation": "Me", "response": {"data": {"me": {"id": "u1", "name": "Ann"}}}},
        {"do": "subscribe", "as": "row", "fragment": "Name", "id": "u1"},
        {"do": "edit", "edits": [{"op": "set", "id": "u1", "field": "name", "value": "Bo"}], "expect": expect},
        {"do": "release", "of": "x"},
        {"do": "edit", "edits": [{"op": "delete", "id": "u1"}]},
    ]);
    json!({"about": "A rename.", "schema": "schema.graphql", "documents": QUERY, "steps": steps})
        .to_string()
}

fn told(name: &str) -> Value {
    json!({"notified": {"row": {"data": {"name": name}, "missing": false}}})
}

#[test]
fn json_has_one_line_for_each_step() {
    let lines = Project::new()
        .pipe(scenario(told("Bo")), "replay --json -")
        .lines();
    let expected = [
        json!({}),
        json!({"result": {"data": {"name": "Ann"}, "missing": false}}),
        told("Bo"),
        json!({"error": "there is no retain `x`"}),
        json!({"notified": {"row": {"data": null, "missing": false}}}),
    ];
    assert_eq!(lines, expected);
}

#[test]
fn the_trace_shows_changes_notifications_and_differences() {
    let project = Project::new();
    project.write("rename.json", scenario(told("Cy")));
    let expected = r#"rename.json
A rename.

step 0: commit Me
  ~ client:root (__Root)
      me: <u1>
  + u1 (User)
      id: "u1"
      name: "Ann"

step 1: subscribe Name id u1 as row
  result: {"name":"Ann"}

step 2: edit
  ~ u1 (User)
      name: "Ann" -> "Bo"
  told row: {"name":"Bo"}
  FAILED: at notified/row/data/name: expected "Cy", got "Bo"

step 3: release x
  refused: there is no retain `x`

step 4: edit
  - u1 (deleted)
  told row: null

FAILED: 1 of 5 steps

"#;
    assert_eq!(
        project
            .run("replay rename.json")
            .assert_fails(1, "1 of 1")
            .stdout,
        expected
    );
    project
        .run("replay --json rename.json")
        .assert_fails(1, "rename.json, step 2: edit: at notified");
}

#[test]
fn an_unusable_file_does_not_stop_the_others() {
    let project = Project::new();
    project.write("rename.json", scenario(Value::Null));
    let run = project.run("replay --json .");
    run.assert_fails(1, "me.json: not a scenario")
        .assert_fails(1, "1 of 2 scenarios failed");
    assert_eq!(run.stdout.lines().count(), 5);
}
