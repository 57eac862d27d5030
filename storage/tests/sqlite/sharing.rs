//! Rules 9 and 10: several environments on one file.

use std::fs;

use tasuki::storage::Storage;

use super::*;

#[test]
fn rule_9_a_reset_leaves_no_trace_in_any_file() {
    let (folder, file) = anns_file();
    let app = App::open(&file);
    app.save("Annabelle Secret").unwrap();
    let has_trace = || {
        let mut files = folder.path().read_dir().unwrap();
        files.any(|file| {
            let bytes = fs::read(file.unwrap().path()).unwrap();
            String::from_utf8_lossy(&bytes).contains("Secret")
        })
    };
    assert!(has_trace());
    app.env.reset().unwrap();
    block_on(app.env.flush()).unwrap();
    assert!(!has_trace());
}

#[test]
fn rule_9_a_reset_logs_the_others_out() {
    let (_folder, file) = anns_file();
    let (first, second) = (App::open(&file), App::open(&file));
    assert_eq!(second.name(FetchPolicy::StoreOnly).unwrap(), "Ann");
    first.env.reset().unwrap();
    until(|| !second.errors.lock().unwrap().is_empty());
    assert_eq!(second.env.records().unwrap().len(), 1);
    assert!(second.save("Late").is_err());
    assert!(block_on(first.env.stored_records()).unwrap().is_empty());
}

#[test]
fn rule_10_a_watch_follows_what_another_commits() {
    let (_folder, file) = new_file();
    let (first, second) = (App::open(&file), App::open(&file));
    let watch = second.env.watch_with(me(), FetchPolicy::StoreOnly);
    for name in ["Ann", "Anna"] {
        first.save(name).unwrap();
        until(|| {
            (watch.state().data()).is_some_and(|data| data["me"]["name"].as_str() == Some(name))
        });
    }
}

#[test]
fn rule_10_writers_that_start_together_lose_no_field_of_a_record() {
    let (_folder, file) = new_file();
    std::thread::scope(|scope| {
        for writer in 0..4 {
            let app = App::open(&file);
            scope.spawn(move || {
                app.save("Ann").unwrap();
                for n in 0..25 {
                    app.env
                        .update(|tx| tx.set("u1", format!("f{writer}_{n}"), n))
                        .unwrap();
                    block_on(app.env.flush()).unwrap();
                }
            });
        }
    });
    let stored = block_on(App::open(&file).env.stored_records()).unwrap();
    assert_eq!(stored.get("u1").unwrap().fields().count(), 2 + 100);
}

#[test]
fn one_holds_the_lock_at_a_time() {
    let (_folder, file) = new_file();
    let held = block_on(Sqlite::open(&file).lock()).unwrap();
    let (given_up, next) = (Sqlite::open(&file).lock(), Sqlite::open(&file).lock());
    let probe = fs::File::open(beside(&file, "-lock")).unwrap();
    assert!(probe.try_lock().is_err());
    drop((given_up, held));
    let _held = block_on(next).unwrap();
    assert!(probe.try_lock().is_err());
}
