//! Files as people save them, limits, and pipes.

use std::fs::File;
use std::io::Write;

use crate::project::{Project, QUERY, RESPONSE, SCHEMA};

const NORMALIZE: &str = "normalize -s schema.graphql -q me.graphql -v @variables.json";

#[test]
fn encodings_and_line_ends_change_nothing() {
    let project = Project::new();
    project.write("variables.json", "{}");
    let clean = project.run(&format!("{NORMALIZE} me.json")).json();
    let savers: [fn(&str) -> Vec<u8>; 4] = [
        |text| format!("\u{feff}{text}").into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| {
            format!("\u{feff}{text}")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        },
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for save in savers {
        project.write("schema.graphql", save(SCHEMA));
        project.write("me.graphql", save(QUERY));
        project.write("variables.json", save("{}\n"));
        project.write(
            "empty.json",
            save(r#"{"schema": "schema.graphql", "steps": [{"do": "gc"}]}"#),
        );
        assert_eq!(
            project
                .pipe(save(RESPONSE), &format!("{NORMALIZE} -"))
                .json(),
            clean
        );
        assert_eq!(project.run("replay --json empty.json").lines().len(), 1);
    }
}

#[test]
fn an_unreadable_input_is_named_with_the_cause() {
    let project = Project::new();
    project.write("latin.graphql", b"{ me { name } }\n# Zo\xeb");
    project.write("empty/notes.txt", "");
    let check = |file: &str| project.run(&format!("check -s schema.graphql {file}"));
    check("latin.graphql")
        .assert_fails(1, "latin.graphql: line 2")
        .assert_fails(1, "UTF-8");
    check("gone.graphql").assert_fails(1, "gone.graphql: cannot read the document");
    check("empty").assert_fails(1, "holds no .graphql");
    project
        .pipe(SCHEMA, "check -s - -")
        .assert_fails(2, "only one input");
}

#[test]
fn a_file_past_its_limit_is_refused() {
    let project = Project::new();
    File::create(project.0.join("huge"))
        .unwrap()
        .set_len((256 << 20) + 1)
        .unwrap();
    project
        .run("check -s huge me.graphql")
        .assert_fails(1, "limit of 64 MiB");
    project
        .run("check -s schema.graphql huge")
        .assert_fails(1, "limit of 4 MiB");
    project
        .run("normalize -s schema.graphql -q me.graphql huge")
        .assert_fails(1, "limit of 256 MiB");
    project
        .run("replay huge")
        .assert_fails(1, "limit of 256 MiB");
    std::fs::remove_file(project.0.join("huge")).unwrap();
}

#[test]
fn an_endless_input_is_cut_off() {
    let mut child = Project::new()
        .command("check -s schema.graphql -")
        .spawn()
        .unwrap();
    let mut stdin = child.stdin.take().unwrap();
    while stdin.write_all(&[b' '; 4096]).is_ok() {}
    let output = child.wait_with_output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("limit of 4 MiB"));
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let mut child = Project::new()
        .command("normalize -s schema.graphql -q me.graphql -")
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    child
        .stdin
        .take()
        .unwrap()
        .write_all(RESPONSE.as_bytes())
        .unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}
