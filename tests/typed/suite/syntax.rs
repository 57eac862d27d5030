//! The ways to give the macro its GraphQL.

use tasuki::graphql;

use crate::text;

#[test]
fn tokens_mean_what_the_same_text_means() {
    mod tokens {
        tasuki::graphql! {
            # A comment, with { braces } and $signs.
            query Q($n: Int! = -5, $ids: [ID!]!) { // Rust's too.
                /// And this.
                a: search(text: "q\"\n\u{1F600} $t::x", limit: $n, filter: {minScore: -1.5e-3}) { ...on Post { likes } }
                b: search(text: """
                    one
                      "two" and " three " 
                """, filter: {kinds: ["", "a", "" "" r"\"]}) { __typename }
                c: search(text: """""") { __typename }
                nodes(ids: $ids) { id }
                thing { r#type self }
            }
        }
    }
    mod string {
        tasuki::graphql!(
            r#"
            query Q($n: Int! = -5, $ids: [ID!]!) { # It's a comment.
                a: search(text: "q\"\n\ud83d\ude00 $t::x", limit: $n, filter: {minScore: -0.0015}) { ... on Post { likes } }
                b: search(text: "one\n  \"two\" and \" three \" ", filter: {kinds: ["", "a", "", "", "\\"]}) { __typename }
                c: search(text: "") { __typename }
                nodes(ids: $ids) { id }
                thing { type self }
            }"#
        );
    }
    assert_eq!(text(tokens::Q::new(vec![])), text(string::Q::new(vec![])));
}

#[test]
fn files_and_anonymous_operations() {
    graphql!(file = "graphql/server-version.graphql");
    graphql!(file = "graphql/utf16.graphql");
    graphql! { { version } }
    assert_eq!(text(ServerVersion), text(Query));
    assert!(text(Saved).contains("\"é\""));
}

#[test]
fn it_can_be_called_from_another_macro() {
    macro_rules! finder {
        ($name:ident, $text:literal, $limit:literal) => {
            graphql! { query $name { search(text: $text, limit: $limit) { __typename } } }
        };
    }
    finder!(Cats, "cat", -1);
    assert!(text(Cats).contains("-1") && text(Cats).contains("\"cat\""));
}
