//! A document for the social schema, or a schema and a document with `%` between them.

#![no_main]

use serde_json::json;
use tasuki::{Documents, Environment, Schema};

libfuzzer_sys::fuzz_target!(|input: &str| {
    let Some((sdl, document)) = input.split_once('%') else {
        return compile(&tasuki_fuzz::SOCIAL, input);
    };
    match Schema::parse(sdl) {
        Ok(schema) => {
            let printed = schema.to_sdl();
            let again = Schema::parse(&printed).unwrap_or_else(|e| panic!("{printed}\n{e}"));
            assert_eq!(again.to_sdl(), printed);
            compile(&schema, document);
        }
        Err(errors) => assert!(!errors.to_string().is_empty()),
    }
});

fn compile(schema: &Schema, text: &str) {
    let documents = match Documents::parse(schema, text) {
        Ok(documents) => documents,
        Err(errors) => return assert!(!errors.to_string().is_empty()),
    };
    let variables = json!({"a": true, "b": false, "id": "u1", "n": 2});
    for name in documents.operation_names() {
        let operation = documents.operation(name, &variables).unwrap();
        let sent = operation.text();
        if !sent.is_empty() {
            Documents::parse(schema, sent).unwrap_or_else(|e| panic!("{sent}\n{e}"));
        }
        let env = Environment::default();
        let _subscribed = env.subscribe(operation.unmasked(), |_| {}).unwrap();
        // The response need not suit the operation; if it does, the nested selections bind too.
        let _ = env.commit(&operation, RESPONSE);
        env.check(&operation).unwrap();
        env.read(&operation).unwrap().to_json();
        tasuki_fuzz::verify(&env);
    }
}

const RESPONSE: &str = r#"{"data": {
    "me": {"id": "u1", "name": "Ann", "friends": [{"id": "u2"}, null], "address": {"city": null}},
    "node": {"__typename": "Post", "id": "p1", "comments": {"edges": [{"node": {"id": "c1"}}]}},
    "search": [{"__typename": "Ad"}, {"__typename": "Novel", "__isNode": "Novel", "id": "n1"}]
}}"#;
