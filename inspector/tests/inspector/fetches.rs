//! Why was this fetched?

use std::time::Duration;

use serde_json::{Value, json};
use tasuki::FetchPolicy;
use tasuki::inspect::{Change, Event, Origin, Reason};

use crate::support::*;

/// The reason for the one request since the last look, and its gaps.
fn why(app: &Observed) -> (Reason, Vec<String>) {
    let [sent] = &app.requests()[..] else {
        panic!("not one request")
    };
    let gaps = sent.gaps.iter().map(|gap| {
        let field = gap.field.as_ref().map_or("*", |key| key.as_str());
        let lack = if gap.is_stale { "stale" } else { "missing" };
        format!("{}.{field} {lack}", gap.record)
    });
    (sent.reason, gaps.collect())
}

#[test]
fn a_fetch_names_the_field_that_the_store_lacked() {
    let app = Observed::new();
    let _first = app.env.fetch(query("Me"));
    assert_eq!(
        why(&app),
        (Reason::Lacking, vec!["client:root.me missing".into()])
    );
    app.network.call("Me").respond(ann());
    let _second = app.env.fetch(query("Age"));
    assert_eq!(why(&app), (Reason::Lacking, vec!["me.age missing".into()]));
}

#[test]
fn a_repair_names_what_went_stale_or_missing() {
    let app = Observed::new();
    let _rows = watch_rows(&app.env, 3);
    invalidate(&app.env, "u1");
    let (reason, gaps) = why(&app);
    assert_eq!(reason, Reason::Repair);
    assert!(gaps.contains(&"u1.name stale".into()), "{gaps:?}");
    assert!(gaps.iter().all(|gap| gap.starts_with("u1.")), "{gaps:?}");
    app.network.call("Friends").respond(friends(3));

    let _list = app.env.watch(query("Friends"));
    set(&app.env, "me", "friends", tasuki::FieldValue::links(["u9"]));
    assert_eq!(why(&app), (Reason::Repair, vec!["u9.* missing".into()]));
}

#[test]
fn a_policy_and_an_expiry_are_told_apart() {
    let app = Observed::with(|builder| builder.query_expiry(Duration::from_secs(60)));
    let _kept = app.env.retain(query("Me")).unwrap();
    app.env.commit(query("Me"), ann()).unwrap();
    let fetch = app.env.fetch_with(query("Me"), FetchPolicy::NetworkOnly);
    assert_eq!(why(&app), (Reason::Policy, vec![]));
    drop(fetch);
    app.network.clock().advance(Duration::from_secs(61));
    let _fetch = app.env.fetch(query("Me"));
    assert_eq!(why(&app), (Reason::Expired, vec![]));
}

#[test]
fn a_field_past_its_maximum_age_wakes_its_watch_and_is_named_in_the_repair() {
    let app = Observed::with(|builder| builder.max_age("User.name", Duration::from_secs(30)));
    app.env.commit(query("Me"), ann()).unwrap();
    let _watch = app.env.watch(query("Me"));
    app.events();
    app.network.clock().advance(Duration::from_secs(31));
    let [
        Event::Write(write),
        Event::Watch(state),
        Event::RequestSent(sent),
    ] = &app.events()[..]
    else {
        panic!()
    };
    let expired = Change::Expired("me".into(), "name".into());
    assert_eq!(write.origin, Origin::Expiry);
    assert_eq!(state.woken_by[0].change, Some(expired));
    assert_eq!((sent.reason, sent.gaps.len()), (Reason::Repair, 1));
    assert!(sent.gaps[0].is_stale);
}

#[test]
fn a_fetch_of_only_what_is_missing_names_that() {
    let app = Observed::new();
    app.env.commit(query("Me"), ann()).unwrap();
    let _fetch = app
        .env
        .fetch_with(query("Age"), FetchPolicy::missing_only());
    assert_eq!(why(&app), (Reason::Lacking, vec!["me.age missing".into()]));
}

#[test]
fn refetches_polls_and_mutations_say_so() {
    let app = Observed::new();
    app.env.commit(query("Me"), ann()).unwrap();
    let watch = app.env.watch(query("Me"));
    let _reply = watch.refetch();
    assert_eq!(why(&app).0, Reason::Refetch);
    app.network.call("Me").respond(ann());

    watch.set_polling(Some(Duration::from_secs(5)));
    app.network.clock().advance(Duration::from_secs(5));
    assert_eq!(why(&app).0, Reason::Poll);

    let _sent = app.env.mutate(rename("me", "Bo")).send();
    assert_eq!(why(&app).0, Reason::Direct);
}

fn page(root: &str, n: usize) -> Value {
    let edge = json!({"cursor": format!("c{n}"), "node": {"id": format!("p{n}"), "title": "T", "__typename": "Post"}});
    let posts =
        json!({"edges": [edge], "pageInfo": {"endCursor": format!("c{n}"), "hasNextPage": true}});
    json!({"data": {root: {"__typename": "User", "id": "me", "posts": posts}}})
}

#[test]
fn a_page_that_the_user_wants_is_not_one_that_renews_a_list() {
    let app = Observed::new();
    app.env.commit(query("Feed"), page("me", 0)).unwrap();
    let feed = app.env.read(query("Feed")).unwrap();
    let list = app.env.watch(feed["me"].fragment("Posts").unwrap());
    let _reply = list.load_next(1);
    assert_eq!(why(&app).0, Reason::Page);
    app.network.call("PostsPage").respond(page("node", 1));

    invalidate(&app.env, "p1");
    let (reason, gaps) = why(&app);
    assert_eq!(reason, Reason::Repair);
    assert!(gaps.contains(&"p1.title stale".into()), "{gaps:?}");
    app.network.call("Feed").respond(page("me", 0));
    assert_eq!(why(&app).0, Reason::Renewal);
}

#[test]
fn a_stale_field_names_the_write_that_made_it_so_and_not_the_last() {
    let app = Observed::with(|builder| builder.max_age("User.age", Duration::from_secs(30)));
    let aged = json!({"data": {"me": {"id": "me", "name": "Ann", "age": 7}}});
    app.env.commit(query("Age"), aged).unwrap();
    let blamed = |name| {
        let _fetch = app.env.fetch(query(name));
        app.requests()[0].gaps[0].stale_since
    };
    app.network.clock().advance(Duration::from_secs(31));
    let expiry = app.writes().last().unwrap().id;
    assert_eq!(blamed("Age"), Some(expiry));

    invalidate(&app.env, "me");
    let invalidation = app.writes()[0].id;
    invalidate(&app.env, "someone else");
    assert_eq!(blamed("Me"), Some(invalidation));
}
