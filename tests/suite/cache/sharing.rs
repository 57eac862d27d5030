//! Several processes on one storage, and logging out of it.

use super::*;

#[test]
fn rule_9_reset_wipes_the_storage_and_can_be_awaited() {
    let process = Process::new();
    process.commit(&name_query(), ann());
    process.like("p1");
    process.storage.hold();
    process.commit(&name_query(), me(json!({"name": "Late"})));
    process.commit(&name_query(), me(json!({"name": "Later"})));
    process.env.reset().unwrap();
    let mut wiped = process.env.flush();
    let watch = process.env.watch_with(name_query(), FetchPolicy::StoreOnly);
    assert!(process.network.try_run(&mut wiped).is_none());
    process.storage.release();
    process.network.run(wiped).unwrap();
    assert_eq!(describe(&watch.state()), "Missing");
    assert_eq!(
        process.storage.rows().into_keys().collect::<Vec<_>>(),
        ["header"]
    );

    process.commit(&name_query(), me(json!({"name": "Bob"})));
    let process = process.next_run();
    assert_eq!(
        process.offline(&name_query()),
        Some(json!({"me": {"name": "Bob"}}))
    );
    assert!(process.network.calls().is_empty());
}

#[test]
fn rule_9_a_load_that_was_under_way_shows_nothing_after_a_reset() {
    let process = Process::new();
    process.commit(&name_query(), ann());
    let process = process.next_run();
    process.storage.hold();
    let reply = process.env.fetch(name_query());
    for _ in ["the root", "the user"] {
        process.network.settle();
        assert!(process.storage.step());
    }
    process.env.reset().unwrap();
    process.storage.release();
    assert_eq!(
        process.network.run(reply).unwrap_err().kind(),
        ErrorKind::Cancelled
    );
    assert_eq!(process.env.records().unwrap().len(), 1);
}

#[test]
fn rule_9_no_late_write_of_another_process_lands() {
    let (other, errors) = reporting(MemoryStorage::new());
    let process = other.beside();
    other.storage.hold();
    other.commit(&name_query(), ann());
    process.env.reset().unwrap();
    process.network.run(process.env.flush()).unwrap();
    other.storage.release();
    other.network.settle();
    assert_eq!(errors.take(), [ErrorKind::Cancelled]);
    assert_eq!(other.env.records().unwrap().len(), 1);

    // It may still have the old user's credentials.
    other.commit(&name_query(), ann());
    assert!(!process.has_stored("Ann"));
    other.env.reset().unwrap();
    other.commit(&name_query(), me(json!({"name": "Bob"})));
    assert!(other.has_stored("Bob"));
}

#[test]
fn rule_10_a_process_learns_of_the_commits_of_another() {
    let first = Process::new();
    let second = first.beside();
    let watch = second.env.watch_with(name_query(), FetchPolicy::StoreOnly);
    first.commit(&name_query(), ann());
    assert_eq!(describe(&watch.state()), r#"{"me":{"name":"Ann"}}"#);
    first.edit(|tx| tx.set("u1", "name", "Anna"));
    assert_eq!(describe(&watch.state()), r#"{"me":{"name":"Anna"}}"#);
    first.commit(&name_query(), me(json!({"id": "u2", "name": "Bob"})));
    assert_eq!(describe(&watch.state()), r#"{"me":{"name":"Bob"}}"#);
    first.edit(|tx| {
        tx.invalidate("u2");
        Ok(())
    });
    assert_eq!(describe(&watch.state()), r#"{"me":{"name":"Bob"}} stale"#);
    first.edit(|tx| tx.delete("u2"));
    assert_eq!(describe(&watch.state()), r#"{"me":null}"#);
}

#[test]
fn rule_10_writes_to_one_record_merge_and_both_end_on_the_last() {
    let query = op("{ me { name age score } }");
    let first = Process::new();
    first.commit(&query, me(json!({"name": "Ann", "age": 1, "score": 0.5})));
    let second = first.beside();
    let _held = (first.env.watch(&query), second.env.watch(&query));
    first.network.settle();
    second.storage.hold();
    second.edit(|tx| tx.set("u1", "age", 2).and(tx.set("u1", "name", "Second")));
    first.edit(|tx| {
        tx.set("u1", "score", 1.5)
            .and(tx.set("u1", "name", "First"))
    });
    second.storage.release();
    let merged = Some(json!({"me": {"name": "Second", "age": 2, "score": 1.5}}));
    for process in [&first, &second, &first.beside()] {
        assert_eq!(process.offline(&query), merged);
    }
}

#[test]
fn rule_10_two_processes_that_extend_one_list_leave_one_whole_list() {
    let first = Process::new();
    first.commit(&thread(), first_page(0..2));
    let second = first.beside();
    let views = [first.open_thread(), second.open_thread()];
    second.storage.hold();
    for (view, rows) in views.iter().zip([2..4, 5..8]) {
        let _page = view.1.load_next(2);
        first.in_flight().respond(later_page(rows));
    }
    second.storage.release();
    first.network.settle();
    for view in views.iter().chain([&first.beside().open_thread()]) {
        assert_eq!(bodies(&view.1), "01567 stale");
    }
}

#[test]
fn rule_10_an_edit_that_another_process_has_overwritten_leaves_the_list_stale() {
    let first = Process::new();
    first.commit(&thread(), first_page(0..3));
    let second = first.beside();
    let views = [first.open_thread(), second.open_thread()];
    second.storage.hold();
    first.edit(|tx| tx.delete_edge(LIST, "c0").map(drop));
    second.edit(|tx| tx.delete_edge(LIST, "c1").map(drop));
    second.storage.release();
    first.network.settle();
    for view in views.iter().chain([&first.beside().open_thread()]) {
        assert_eq!(bodies(&view.1), "02 stale");
    }
}

#[test]
fn rule_10_a_process_that_has_fallen_far_behind_catches_up() {
    let first = Process::new();
    first.commit(&name_query(), ann());
    let second = first.beside();
    let watch = second.env.watch(name_query());
    first.network.settle();
    second.storage.hold();
    first.edit(|tx| tx.set("u1", "name", "Anna"));
    (0..100).for_each(|n| first.edit(|tx| tx.set("client:root", "version", n)));
    second.storage.release();
    first.network.settle();
    assert_eq!(describe(&watch.state()), r#"{"me":{"name":"Anna"}}"#);
}

#[test]
fn rule_10_a_commit_that_lands_during_a_load_is_not_missed() {
    let mut text = "name".to_owned();
    let mut data = json!({"id": "last", "name": "Z"});
    for n in 0..10 {
        text = format!("name bestFriend {{ {text} }}");
        data = json!({"id": format!("f{n}"), "name": "Ann", "bestFriend": data});
    }
    let query = op(&format!("{{ me {{ {text} }} }}"));
    let first = Process::new();
    first.commit(&query, response(json!({"me": data})));
    let second = first.beside();
    second.storage.hold();
    let watch = second.env.watch(&query);
    for _ in ["the root", "the user"] {
        first.network.settle();
        second.storage.step();
    }
    first.edit(|tx| tx.set("f9", "name", "Anna"));
    while second.storage.step() {
        first.network.settle();
    }
    assert!(describe(&watch.state()).contains("Anna"));
}

#[test]
fn rule_10_a_record_that_another_process_has_brought_back_is_shown() {
    let first = Process::new();
    first.commit(&name_query(), ann());
    let second = first.beside();
    let watch = second.env.watch(name_query());
    first.network.settle();
    first.edit(|tx| tx.delete("u1"));
    assert_eq!(describe(&watch.state()), r#"{"me":null}"#);
    first.commit(&name_query(), ann());
    assert_eq!(describe(&watch.state()), r#"{"me":{"name":"Ann"}}"#);
}

#[test]
fn rule_10_a_client_field_that_is_set_beside_an_invalidation_is_heard() {
    let query = op("{ me { name draft } }");
    let first = Process::new();
    first.commit(&query, ann());
    first.edit(|tx| tx.set("u1", "draft", "Dear"));
    let second = first.beside();
    let watch = second.env.watch_with(query, FetchPolicy::StoreOnly);
    first.network.settle();
    first.edit(|tx| {
        tx.invalidate("u1");
        tx.set("u1", "draft", "Yours")
    });
    assert!(describe(&watch.state()).contains("Yours"));
}

#[test]
fn rule_9_reset_wipes_a_storage_whose_header_is_damaged() {
    let process = Process::new();
    process.commit(&name_query(), ann());
    let mut rows = process.storage.rows();
    rows.insert("header".into(), b"{\"ver".into());
    process.storage.set_rows(rows);
    let process = process.next_run();
    process.env.reset().unwrap();
    process.network.run(process.env.flush()).unwrap();
    assert!(!process.has_stored("Ann"));
    process.commit(&name_query(), me(json!({"name": "Bob"})));
    assert!(process.has_stored("Bob"));
}

#[test]
fn rule_10_edits_that_follow_one_another_leave_a_list_fresh() {
    let first = Process::new();
    first.commit(&thread(), first_page(0..5));
    let second = first.beside();
    let views = [first.open_thread(), second.open_thread()];
    for (process, row) in [(&first, "c0"), (&first, "c1"), (&second, "c2")] {
        process.edit(|tx| tx.delete_edge(LIST, row).map(drop));
    }
    assert_eq!(views.each_ref().map(|view| bodies(&view.1)), ["34"; 2]);
    assert!(first.network.calls().is_empty());
}

#[test]
fn rule_9_a_process_that_could_not_read_the_storage_until_after_a_logout_is_logged_out() {
    let process = Process::new();
    let start = || {
        let locked = process.storage.reopen();
        locked.fail("locked");
        Process::on(process.network.clone(), locked, |builder| builder)
    };
    let before = start();
    before.commit(&name_query(), ann());
    process.wait();
    process.env.reset().unwrap();
    process.network.run(process.env.flush()).unwrap();
    let after = start();
    after.commit(&name_query(), me(json!({"name": "Bob"})));

    before.storage.recover();
    let flushed = before.network.run(before.env.flush());
    assert_eq!(flushed.unwrap_err().kind(), ErrorKind::Cancelled);
    assert_eq!(before.env.records().unwrap().len(), 1);
    assert!(!process.has_stored("Ann"));
    after.storage.recover();
    after.network.run(after.env.flush()).unwrap();
    assert!(process.has_stored("Bob"));
}

#[test]
fn rule_9_a_logout_is_noticed_though_the_storage_was_emptied_before_it() {
    let process = Process::new();
    process.env.reset().unwrap();
    process.commit(&name_query(), ann());
    process.storage.set_rows(Default::default());
    let other = process.beside();
    other.env.reset().unwrap();
    other.network.settle();
    assert_eq!(process.env.records().unwrap().len(), 1);
}
