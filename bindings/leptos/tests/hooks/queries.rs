use std::time::Duration;

use futures_util::FutureExt;
use leptos::prelude::*;
use leptos::reactive::computed::suspense::SuspenseContext;
use leptos::task::spawn_local;
use serde_json::json;
use tasuki_leptos::tasuki::{ErrorKind, FetchPolicy};
use tasuki_leptos::{QuerySignal, use_environment, use_query, use_query_with};

use crate::support::{App, Draws, Name, Profile, age_of, profile, settle, user};

fn ages(query: QuerySignal<profile::Data>) -> Draws<Option<Result<Option<i32>, ErrorKind>>> {
    Draws::of(move || Some(query.and_then(age_of)?.map_err(|error| error.kind())))
}

/// Stands in for a `<Suspense>` around what is mounted next, and tells whether it is waiting.
fn suspense() -> impl Fn() -> bool {
    let tasks = ArcRwSignal::default();
    provide_context(SuspenseContext {
        tasks: tasks.clone(),
    });
    move || {
        settle();
        !tasks.read_untracked().is_empty()
    }
}

#[test]
fn it_suspends_until_the_answer_and_then_follows_the_store() {
    let app = App::new();
    let is_waiting = suspense();
    let draws = ages(use_query(Profile::new("u1")));
    assert!(is_waiting());
    app.answer("Profile", user("u1", "Ann", 1));
    assert!(!is_waiting());
    app.put("u1", "A name is masked", 1);
    app.put("u1", "Ann", 2);
    assert_eq!(draws.take(), [None, Some(Ok(Some(1))), Some(Ok(Some(2)))]);
    app.unmount();
}

#[test]
fn what_the_store_has_is_there_on_the_first_draw() {
    let app = App::new();
    app.put("u1", "Ann", 1);
    let is_waiting = suspense();
    let query = use_query_with(Profile::new("u1"), FetchPolicy::StoreAndNetwork);
    assert_eq!(ages(query).take(), [Some(Ok(Some(1)))]);
    assert_eq!((is_waiting(), query.is_loading()), (false, true));
}

#[test]
fn new_variables_keep_the_old_data_for_a_transition_and_cancel_what_is_overtaken() {
    let app = App::new();
    let is_waiting = suspense();
    let id = RwSignal::new("u1");
    let query = use_query(move || Profile::new(id.get()));
    app.answer("Profile", user("u1", "Ann", 1));
    let draws = ages(query);

    id.set("u2");
    assert!(is_waiting());
    let overtaken = app.network.call("Profile");
    id.set("u3");
    assert!(is_waiting() && overtaken.is_cancelled());
    app.env.collect().unwrap();
    assert!(app.env.read(Name::on("u1")).is_ok());
    assert!(draws.take().iter().all(|draw| *draw == Some(Ok(Some(1)))));

    assert_eq!(
        app.answer("Profile", user("u3", "Cy", 3)),
        json!({"id": "u3"})
    );
    id.set("u3");
    assert_eq!(
        (draws.take(), is_waiting(), app.requests()),
        (vec![Some(Ok(Some(3)))], false, 3)
    );
    assert_eq!(app.env.stats().unwrap().subscribers, 1);
    app.unmount();
}

#[test]
fn a_failure_is_an_err_until_a_refetch_succeeds_and_never_hides_data() {
    let app = App::new();
    let query = use_query(Profile::new("u1"));
    let draws = ages(query);
    app.refuse("Profile");
    query.refetch();
    app.answer("Profile", user("u1", "Ann", 1));
    assert_eq!(
        draws.take(),
        [None, Some(Err(ErrorKind::Request)), None, Some(Ok(Some(1)))]
    );

    query.refetch();
    app.refuse("Profile");
    assert_eq!(
        (draws.take(), query.error().map(|error| error.kind())),
        (vec![], Some(ErrorKind::Request))
    );
}

#[test]
fn awaiting_it_gives_the_result_of_the_latest_variables() {
    let app = App::new();
    let id = RwSignal::new("u1");
    let query = use_query(move || Profile::new(id.get()));
    let age = RwSignal::new(None);
    spawn_local(async move { age.set(age_of(&query.await.unwrap())) });
    settle();
    id.set("u2");
    app.answer("Profile", user("u2", "Bo", 2));
    assert_eq!(age.get(), Some(2));
}

#[test]
fn unmounting_cancels_the_request_and_ends_all_waiting() {
    let app = App::new();
    let is_waiting = suspense();
    let query = use_query(Profile::new("u1"));
    let (_draws, mut awaited) = (ages(query), query.into_future());
    assert!((&mut awaited).now_or_never().is_none());
    let call = app.network.call("Profile");

    app.unmount();
    assert!(call.is_cancelled() && !is_waiting());
    assert_eq!(
        awaited.now_or_never().unwrap().unwrap_err().kind(),
        ErrorKind::Cancelled
    );
    query.refetch();
    assert_eq!((query.get(), app.requests()), (None, 1));
}

#[test]
fn polling_goes_on_under_new_variables() {
    let app = App::new();
    let id = RwSignal::new("u1");
    let query = use_query(move || Profile::new(id.get()));
    query.set_polling(Some(Duration::from_secs(5)));
    app.answer("Profile", user("u1", "Ann", 1));
    id.set("u2");
    app.answer("Profile", user("u2", "Bo", 2));
    app.network.clock().advance(Duration::from_secs(5));
    assert_eq!(
        app.answer("Profile", user("u2", "Bo", 3)),
        json!({"id": "u2"})
    );

    query.set_polling(None);
    settle();
    app.network.clock().advance(Duration::from_secs(5));
    assert_eq!(app.requests(), 3);
}

#[test]
fn refreshing_on_an_occasion_goes_on_under_new_variables() {
    let app = App::new();
    let id = RwSignal::new("u1");
    let query = use_query(move || Profile::new(id.get()));
    query.set_refresh_on(&[tasuki::Occasion::Focus]);
    app.answer("Profile", user("u1", "Ann", 1));
    id.set("u2");
    app.answer("Profile", user("u2", "Bo", 2));
    use_environment().signal(tasuki::Occasion::Focus);
    assert_eq!(
        app.answer("Profile", user("u2", "Bo", 3)),
        json!({"id": "u2"})
    );
    assert_eq!(app.requests(), 3);
}

#[test]
#[should_panic(expected = "call `provide_environment` in a parent component")]
fn a_hook_without_an_environment_says_what_to_do() {
    Owner::new().with(use_environment);
}
