//! Every way to ask for a query follows a redirect.

use serde_json::json;
use tasuki::{Availability, FieldValue};

use super::app::{App, me, shown};

fn redirected() -> App {
    let text = r#"
        query Me { me { name } }
        query User { user(id: "me") { name } }
        query Age { user(id: "me") { age } }
        query Stranger { user(id: "you") { name } }"#;
    let app = App::with_options(text, |builder| {
        builder.redirect("user", |arguments| {
            Some(FieldValue::link(arguments["id"].as_str()?))
        })
    });
    app.commit("Me", me("Ann"));
    app
}

#[test]
fn check_follows_it() {
    let app = redirected();
    assert_eq!(app.check("User"), Availability::Available);
    assert_eq!(app.check("Age"), Availability::Missing);
    assert_eq!(app.check("Stranger"), Availability::Missing);
}

#[test]
fn read_follows_it() {
    let app = redirected();
    assert_eq!(app.read("User"), json!({"user": {"name": "Ann"}}));
    assert_eq!(app.read("Stranger"), json!({}));
}

#[test]
fn it_does_not_make_an_invalidated_record_fresh() {
    let app = redirected();
    app.invalidate("me");
    assert_eq!(app.check("User"), Availability::Stale);
    assert_eq!(
        shown(&app.watch("User")),
        r#"{"user":{"name":"Ann"}} loading stale"#
    );
}

#[test]
fn it_does_not_outrank_the_request_in_flight() {
    let app = redirected();
    let late = app.env.begin(app.operation("User")).unwrap();
    assert_eq!(app.check("User"), Availability::Available);
    late.commit(json!({"data": {"user": null}})).unwrap();
    assert_eq!(app.read("User"), json!({"user": null}));
}
