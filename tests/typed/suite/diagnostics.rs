//! The compile errors. After a deliberate change,
//! `TRYBUILD=overwrite cargo test -p tasuki-typed-tests -- --ignored` pins the new ones.

use std::fs;
use std::path::Path;

#[test]
#[ignore = "it builds tasuki a second time; CI runs it"]
fn each_error_points_at_its_token() {
    // trybuild writes a manifest of its own, so the cases find the schema in its default place.
    let project = Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join("../tests/trybuild")
        .join(env!("CARGO_PKG_NAME"));
    fs::create_dir_all(&project).unwrap();
    fs::write(
        project.join("schema.graphql"),
        include_str!("../../scenarios/social.graphql").to_owned()
            + r#"extend type Query { retired: Int @deprecated(reason: "Use `version`.") }"#,
    )
    .unwrap();
    trybuild::TestCases::new().compile_fail("ui/*.rs");
}
