//! The browser's part is tested by `browser/test`.

use std::process::Command;

#[test]
fn the_app_is_compiled_against_the_schema_that_the_server_has() {
    let server = Command::new(env!("CARGO_BIN_EXE_tasuki-tracker"))
        .arg("--schema")
        .output()
        .unwrap();
    let served = String::from_utf8(server.stdout).unwrap();
    let committed = include_str!("../schema.graphql");
    assert!(
        committed.lines().eq(served.lines()),
        "schema.graphql should be:\n{served}"
    );
}
