//! Where in an answer the real id is found, and where in a request it is put.

use serde_json::{Value, json};
use tasuki::{Documents, Schema};

use super::process::*;

const SCHEMA: &str = "
    scalar JSON
    type Query { version: Int }
    type Mutation { add: Added  use(input: JSON): Int }
    type Added { all: [Item]  cursor: String  item: Item  ticket: Ticket }
    type Item { id: ID!  name: String }
    type Ticket { code: String!  name: String }";

const DOCUMENTS: &str = "
    mutation Add { add { all { id name } cursor item { id name } ticket { code name } } }
    mutation Use($input: JSON) { use(input: $input) }";

/// What is sent for `input`, once the creation with `guess` has had `answer`.
fn sent(guess: fn(&str) -> Value, answer: Value, input: fn(&str) -> Value) -> Value {
    let schema = (Schema::builder().source("schema", SCHEMA)).key_fields("Ticket", ["code"]);
    let documents = Documents::parse(&schema.build().unwrap(), DOCUMENTS).unwrap();
    let operation = |name, variables| documents.operation(Some(name), variables).unwrap();
    let app = Process::new();
    let id = app.env.temporary_id();
    let add = app.env.mutate(operation("Add", json!({})));
    app.enqueue(add.optimistic(json!({"add": guess(&id)})));
    app.enqueue((app.env).mutate(operation("Use", json!({"input": input(&id)}))));

    let app = app.restart(|builder| builder);
    app.in_flight().respond(json!({"data": {"add": answer}}));
    app.in_flight().request().variables()["input"].clone()
}

#[test]
fn rule_18_the_real_id_is_not_taken_from_a_list_that_others_may_have_added_to() {
    let guess = |id: &str| json!({"all": [{"id": id}], "item": {"id": id, "name": "a"}});
    let answer = json!({"all": [{"id": "theirs"}, {"id": "ours"}], "item": {"id": "ours"}});
    assert_eq!(sent(guess, answer, |id| json!(id)), "ours");
}

#[test]
fn rule_18_the_real_id_is_taken_from_the_key_field_and_not_from_one_that_repeats_it() {
    let guess = |id: &str| json!({"cursor": id, "ticket": {"code": id, "name": "a"}});
    let answer = json!({"cursor": "opaque", "ticket": {"code": "T-1", "name": "a"}});
    assert_eq!(sent(guess, answer, |id| json!(id)), "T-1");
}

#[test]
fn rule_18_it_is_replaced_in_the_keys_of_a_map() {
    let guess = |id: &str| json!({"item": {"id": id, "name": "a"}});
    let positions = |id: &str| json!({"positions": {id: 1, "i0": 2}});
    let answer = json!({"item": {"id": "i1"}});
    assert_eq!(sent(guess, answer, positions), positions("i1"));
}

#[test]
fn rule_18_it_is_awaited_and_replaced_in_the_text_of_a_document() {
    let schema = Schema::parse(SCHEMA).unwrap();
    let parse = |text: &str, name| {
        let documents = Documents::parse(&schema, text).unwrap();
        documents.operation(name, ()).unwrap()
    };
    for is_queued in [false, true] {
        let mut app = Process::new();
        let id = app.env.temporary_id();
        let add = app.env.mutate(parse(DOCUMENTS, Some("Add")));
        app.enqueue(add.optimistic(json!({"add": {"item": {"id": id, "name": "a"}}})));
        let text = format!(r#"mutation {{ use(input: {{ids: ["{id}", "Item:{id}"]}}) }}"#);
        let mutation = app.env.mutate(parse(&text, None));
        if is_queued {
            app.enqueue(mutation);
            app = app.restart(|builder| builder);
        } else {
            mutation.send().detach();
        }
        let answer = json!({"data": {"add": {"item": {"id": "i\"1"}}}});
        app.in_flight().respond(answer);
        let call = app.in_flight();
        let text = call.request().text().replace(' ', "");
        assert!(text.contains(r#"["i\"1","Item:i\"1"]"#), "{call:?}");
    }
}
