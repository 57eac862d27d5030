//! A watch can refresh when the window regains the focus or the network returns.

use tasuki::Occasion::{Focus, Online};

use super::app::{App, me, shown};

const QUERIES: &str = "query Me { me { name } } query Version { version }";

#[test]
fn the_watches_that_wait_for_an_occasion_share_one_request() {
    let app = App::new(QUERIES);
    app.commit("Me", me("Ann"));
    let watches = [app.watch("Me"), app.watch("Me")];
    watches.iter().for_each(|it| it.set_refresh_on(&[Focus]));
    app.env.signal(Online);
    app.assert_at_rest();
    app.env.signal(Focus);
    app.env.signal(Focus);
    assert_eq!(app.pending(), ["Me"]);
    app.answer("Me", me("Anna"));
    assert_eq!(shown(&watches[1]), r#"{"me":{"name":"Anna"}}"#);
}

#[test]
fn a_watch_that_failed_offline_loads_when_the_network_returns() {
    let app = App::new(QUERIES);
    let watch = app.watch("Me");
    watch.set_refresh_on(&[Focus, Online]);
    app.fail("Me");
    app.env.signal(Online);
    app.answer("Me", me("Ann"));
    assert_eq!(shown(&watch), r#"{"me":{"name":"Ann"}}"#);
}

#[test]
fn it_ends_with_an_empty_list_or_with_the_watch() {
    let app = App::new(QUERIES);
    app.commit("Me", me("Ann"));
    let (kept, dropped) = (app.watch("Me"), app.watch("Me"));
    kept.set_refresh_on(&[Focus]);
    dropped.set_refresh_on(&[Focus]);
    kept.set_refresh_on(&[]);
    drop(dropped);
    app.env.signal(Focus);
    app.assert_at_rest();
}
