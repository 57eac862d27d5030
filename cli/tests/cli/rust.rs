//! `tasuki check --rust`.

use crate::project::{Project, Run};

fn check(files: &[(&str, &str)]) -> Run {
    let project = Project::new();
    project.write("Cargo.toml", "");
    for (name, content) in files {
        project.write(name, content);
    }
    project.run("check --schema schema.graphql --rust src --print")
}

#[test]
fn fields_that_cannot_merge_across_calls_are_found_with_both_places() {
    let run = check(&[
        (
            "src/main.rs",
            "use row::Row;\ngraphql! { query Me { me { label: id ...Row } } }",
        ),
        (
            "src/row.rs",
            "fn f() {\n    tasuki::graphql!(r#\"\n  fragment Row on User { label: name }\"#);\n}",
        ),
    ]);
    run.assert_fails(
        1,
        "row.rs:3:26: two fields `label` in query `Me` and fragment `Row` cannot merge",
    )
    .assert_fails(1, "main.rs:2:28)");
}

#[test]
fn every_form_of_call_is_read_as_the_macro_reads_it() {
    let source = r##"
        // graphql! { not a call }
        const TEXT: &str = "graphql! { nor this }";
        graphql! { #[derive(Eq)] enum Theme; }
        graphql!(file = "me.graphql");
        graphql!["query Quoted { user(id: \"é\") { ...Name } }"];
        graphql! {
            use other::Theme;
            /// A comment.
            #[derive(Eq)] query Tokens($id: ID! = -1) { # another { }
                a: user(id: "\x41\'") { r#name /* and a third */ }
                b: user(id: """x "y" z""") { id }
                user(id: $id) { ...Name }
            }
        }
        macro_rules! query { ($name:ident) => { graphql! { query $name { me { id } } } } }
    "##;
    let run = check(&[("src/lib.rs", source)]);
    for sent in [
        "query Me",
        r#"user(id: "é")"#,
        r#"user(id: "A'")"#,
        r#"(id: "x \"y\" z")"#,
        "$id: ID! = -1",
    ] {
        assert!(run.text().contains(sent), "{sent}: {run:#?}");
    }
    assert_eq!(run.stderr.lines().count(), 1, "{run:#?}");
    assert!(
        run.stderr
            .contains("lib.rs:16: a call inside `macro_rules!`"),
        "{run:#?}"
    );
}

#[test]
fn a_spread_means_the_fragment_that_rust_would_find() {
    let main = "
        use crate::{a::{self, Row as First}, b::Row};
        graphql! { query One { me { ...First } } }
        graphql! { query Two { me { ...Row } } }
        mod inner { use crate::a::*; graphql! { query Three { me { ...Row } } } }
        fn local() {
            graphql! { fragment Row on User { here: name } }
            graphql! { query One { me { ...Row } } }
        }";
    let run = check(&[
        (
            "src/a.rs",
            "graphql! { fragment Row on User { inA: name } }",
        ),
        (
            "src/b/mod.rs",
            "graphql! { fragment Row on User { inB: name } }",
        ),
        ("src/main.rs", main),
    ]);
    let aliases = run
        .text()
        .lines()
        .filter_map(|line| line.trim().strip_suffix(": name"));
    assert_eq!(Vec::from_iter(aliases), ["inA", "inB", "inA", "here"]);
    assert_eq!(run.stderr, "");
}

#[test]
fn a_spread_that_cannot_be_traced_is_a_warning() {
    let row = "graphql! { fragment Row on User { name } }";
    let main = "use other::Foreign;\ngraphql! { query Me { me { id ...Foreign ...Row } } }";
    let run = check(&[("src/a.rs", row), ("src/b.rs", row), ("src/main.rs", main)]);
    assert!(run.text().starts_with("query Me"));
    assert!(
        run.stderr
            .contains("main.rs:2:34: `Foreign` is in none of the files"),
        "{run:#?}"
    );
    assert!(
        run.stderr.contains("`Row` could be one of several"),
        "{run:#?}"
    );
    check(&[("src/main.rs", "graphql! { query Open {")]).assert_fails(1, "no `graphql!`");
}
