use crate::project::Project;

#[test]
fn reports_every_error_with_its_place() {
    let project = Project::new();
    project.write("bad.graphql", "query Bad {\n  me { nmae ...Gone }\n}");
    let run = project.run("check --schema schema.graphql me.graphql bad.graphql");
    run.assert_fails(1, "bad.graphql:2:8")
        .assert_fails(1, "`name`")
        .assert_fails(1, "Gone");
    assert_eq!(run.stdout, "");
}

#[test]
fn a_folder_of_documents_may_hold_the_schema() {
    let project = Project::new();
    project.write("deep/you.gql", "query You { user(id: 2) { ...Name } }");
    let run = project.run("check --schema schema.graphql . me.graphql");
    assert_eq!(run.text(), "ok: 2 operations, 1 fragment\n");
}

#[test]
fn prints_what_is_sent_and_no_client_field() {
    let project = Project::new();
    project.write("parts/query.graphql", "type Query { me: User }");
    project.write("parts/user.graphql", "type User { id: ID! name: String }");
    project.write("parts/client.graphql", "extend type User { draft: String }");
    let line = "check --print --schema parts --client-schema parts/client.graphql -";
    let run = project.pipe("query Q { me { name draft } }", line);
    let words = Vec::from_iter(
        run.text()
            .split(|c: char| !c.is_alphabetic())
            .filter(|w| !w.is_empty()),
    );
    assert_eq!(words, ["query", "Q", "me", "id", "name"]);
}

#[test]
fn bad_usage_exits_with_2_and_help_with_0() {
    let project = Project::new();
    project.run("").assert_fails(2, "Usage");
    project.run("chek").assert_fails(2, "check");
    project.run("check me.graphql").assert_fails(2, "--schema");
    project
        .run("check -s schema.graphql --key-fields Seat me.graphql")
        .assert_fails(2, "TYPE=");
    for command in ["", "check", "normalize", "replay", "run", "schema"] {
        assert!(
            project
                .run(&format!("{command} --help"))
                .text()
                .contains("Example")
        );
    }
}

#[test]
fn a_warning_has_its_place_and_is_no_failure() {
    let project = Project::new();
    project.write("later.graphql", "{ me { ... @defer { name } } }");
    let run = project.run("check -s schema.graphql later.graphql");
    assert_eq!(run.text(), "ok: 1 operation, 0 fragments\n");
    let expected = "warning: later.graphql:1:13: a strict server rejects `@defer`";
    assert!(run.stderr.starts_with(expected), "{run:#?}");
}
