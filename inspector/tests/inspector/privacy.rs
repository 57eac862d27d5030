//! Headers, a mutation's variables and what only its payload has brought never reach the panel.

use serde_json::{Value, json};
use tasuki::Operation;
use tasuki::network::{NetworkError, NetworkErrorKind, NetworkExt, Response, ResponseHead};
use tasuki_testkit::{MemoryStorage, ScriptedNetwork};

use crate::support::*;

fn log_in() -> Operation {
    operation("LogIn", json!({"password": "secret \"password\""}))
}

fn logged_in() -> Value {
    let hint = json!({"text": "secret hint"});
    let user =
        json!({"id": "me", "name": "Ann", "token": "secret token", "knows": true, "hint": hint});
    json!({"logIn": {"session": {"id": "secret session"}, "user": user}})
}

#[track_caller]
fn assert_no_secret(app: &Inspected) -> String {
    let all = app.look_at_everything();
    assert!(!all.contains("secret"), "{all}");
    assert_eq!(
        app.scan(json!({"ask": "search", "text": "secret"})),
        [Value::Null; 0]
    );
    all
}

#[test]
fn a_login_shows_its_name_and_none_of_its_secrets() {
    let app = Inspected::new();
    app.env.commit(query("Me"), ann()).unwrap();
    let _watch = app.env.watch(query("Me"));
    let reply = app.env.mutate(log_in()).send();
    assert!(assert_no_secret(&app).contains(r#"["password",null]"#));

    (app.network.call("LogIn")).respond(json!({"data": logged_in()}));
    let _payload = app.network.run(reply).unwrap();
    assert!(format!("{:?}", app.env.records().unwrap()).contains("secret token"));
    let all = assert_no_secret(&app);
    assert!(all.contains("LogIn") && all.contains("knows(…)") && all.contains("Ann"));
    let session = app.ask(json!({"ask": "record", "id": "secret session", "from": 0}));
    assert!(session["record"].is_null());
}

#[test]
fn an_optimistic_response_does_not_spell_the_arguments() {
    let app = Inspected::new();
    app.env.commit(query("Me"), ann()).unwrap();
    let guess = json!({"logIn": {"user": {"id": "me", "knows": true, "hint": {"text": "a"}}}});
    let pending = app.env.mutate(log_in()).optimistic(guess).apply().unwrap();
    assert!(assert_no_secret(&app).contains("knows(…)"));
    drop(pending);
    assert_no_secret(&app);
}

#[test]
fn what_a_mutation_brings_is_shown_once_a_query_reaches_it() {
    let app = Inspected::new();
    app.env.commit(query("Me"), ann()).unwrap();
    let answer = json!({"data": renamed("me", "Bo")});
    app.env.commit(rename("me", "Bo"), answer).unwrap();
    let me = app.ask(json!({"ask": "record", "id": "me", "from": 0}));
    assert!(me.to_string().contains("Bo"), "{me}");
}

#[test]
fn an_error_that_repeats_a_variable_has_it_hidden() {
    let app = Inspected::with(|builder| builder.storage(MemoryStorage::new()));
    let message = r#"$password got invalid value "secret \"password\"""#;
    let _queued = app.env.mutate(log_in()).enqueue();
    app.network.settle();
    let busy = NetworkError::new(
        NetworkErrorKind::Connect,
        r#"no route for secret "password""#,
    );
    app.network.call("LogIn").fail(busy);
    assert!(assert_no_secret(&app).contains("no route for •••"));

    app.env.queue().resume();
    app.network.settle();
    (app.network.call("LogIn")).respond(json!({"errors": [{"message": message}]}));
    assert_no_secret(&app);
    let failure = &app.ask(json!({"ask": "queue"}))["queue"]["entries"][0]["error"];
    assert!(
        failure.as_str().unwrap().contains("got invalid value"),
        "{failure}"
    );
}

#[test]
fn no_header_is_shown_in_either_direction() {
    let server = ScriptedNetwork::new();
    let layered = (server.clone()).with_headers(async |_| Ok([("authorization", "secret key")]));
    let app = Inspected::with(|builder| builder.network(layered));
    let _fetch = app.env.fetch(operation("One", json!({"id": "plain"})));
    app.network.settle();
    let call = server.call("One");
    assert_eq!(call.request().header("authorization"), Some("secret key"));
    let head = ResponseHead::new(200, [("set-cookie", "secret cookie")]);
    call.respond(Response::from(json!({"data": {"user": null}})).with_head(head));

    assert_no_secret(&app);
    let request = &app.news()["requests"][0];
    assert_eq!(request["status"], 200);
    assert_eq!(request["variables"], json!([["id", "\"plain\""]]));
}

#[test]
fn a_guess_that_repeats_a_variable_is_hidden_as_its_answer_will_be() {
    let app = Inspected::new();
    app.env.commit(query("Me"), ann()).unwrap();
    let guess = app.env.mutate(log_in()).optimistic(logged_in());
    let _pending = guess.apply().unwrap();
    assert!(assert_no_secret(&app).contains("token"));
}

#[test]
fn a_stored_error_that_repeats_a_variable_has_it_hidden() {
    let app = Inspected::with(|builder| builder.keep_data_on_error(false));
    app.env.commit(query("Me"), ann()).unwrap();
    let _sent = app.env.mutate(rename("me", "secret name")).send();
    app.network.settle();
    let error = json!({"message": "secret name is taken", "path": ["rename", "name"]});
    let data = json!({"rename": {"id": "me", "name": null}});
    (app.network.call("Rename")).respond(json!({"data": data, "errors": [error]}));
    assert_no_secret(&app);
    let me = app.ask(json!({"ask": "record", "id": "me", "from": 0}));
    assert!(me.to_string().contains("••• is taken"), "{me}");
}
