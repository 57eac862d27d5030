//! Rule 7: a file that cannot be used is a miss and a clear error, and is not written over.

use std::fs;

use rusqlite::Connection;
use tasuki::ErrorKind;

use super::*;

/// Queries go to the network; saving, queueing and a reset fail, naming the file and `cause`.
#[track_caller]
fn assert_refused(file: &Path, cause: &str) {
    let before = fs::read(file).ok();
    let app = App::open(file);
    assert_eq!(app.name(FetchPolicy::StoreOrNetwork).unwrap(), "Remote");
    assert!(!app.errors.lock().unwrap().is_empty());
    assert_unwritable(&app, file, cause);
    assert_eq!(fs::read(file).ok(), before);
}

#[track_caller]
fn assert_unwritable(app: &App, file: &Path, cause: &str) {
    let star = operation(r#"mutation { star(id: "n1") { starred } }"#, Value::Null);
    let errors = [
        app.save("Bob").unwrap_err(),
        block_on(app.env.mutate(star).enqueue())
            .map(drop)
            .unwrap_err(),
        app.env
            .reset()
            .and_then(|()| block_on(app.env.flush()))
            .unwrap_err(),
    ];
    for error in errors {
        let text = error.to_string();
        assert_eq!(error.kind(), ErrorKind::Storage, "{text}");
        assert!(
            text.contains(file.to_str().unwrap()) && text.contains(cause),
            "{text}"
        );
    }
}

#[test]
fn a_file_that_is_no_database() {
    for text in ["x".into(), "Dear diary,\n".repeat(500)] {
        let (_folder, file) = new_file();
        fs::write(&file, text).unwrap();
        assert_refused(&file, "not a database");
    }
}

#[test]
fn a_folder_that_does_not_exist() {
    let (_folder, file) = new_file();
    let file = file.join("app.db");
    assert_unwritable(&App::open(&file), &file, "unable to open");
}

#[test]
fn the_database_of_another_program() {
    let (_folder, file) = new_file();
    let sql = "CREATE TABLE rows (key, value); INSERT INTO rows VALUES ('header', 1)";
    Connection::open(&file).unwrap().execute_batch(sql).unwrap();
    assert_refused(&file, "some other program");
}

#[test]
fn a_truncated_file() {
    let (_folder, file) = anns_file();
    let bytes = fs::read(&file).unwrap();
    for (length, cause) in [
        (50, "cut short"),
        (1000, "malformed"),
        (bytes.len() - 4096, "malformed"),
    ] {
        let (_folder, file) = new_file();
        fs::write(&file, &bytes[..length]).unwrap();
        assert_refused(&file, cause);
    }
}

#[test]
fn a_file_from_a_newer_release() {
    let (_folder, file) = anns_file();
    let newer = Connection::open(&file).unwrap();
    newer.pragma_update(None, "user_version", 2).unwrap();
    drop(newer);
    assert_refused(&file, "format version 2");
}

#[test]
fn a_read_only_file_is_read() {
    let (_folder, file) = anns_file();
    let mut permissions = fs::metadata(&file).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(&file, permissions).unwrap();
    let (before, app) = (fs::read(&file).unwrap(), App::open(&file));
    assert_eq!(app.name(FetchPolicy::StoreOnly).unwrap(), "Ann");
    assert_unwritable(&app, &file, "readonly");
    assert_eq!(fs::read(&file).unwrap(), before);
}

#[test]
#[ignore = "waits five seconds for the lock"]
fn a_locked_file_is_read_and_is_written_once_it_is_free() {
    let (_folder, file) = anns_file();
    let (app, other) = (App::open(&file), Connection::open(&file).unwrap());
    other.execute_batch("BEGIN IMMEDIATE").unwrap();
    assert_eq!(app.name(FetchPolicy::StoreOnly).unwrap(), "Ann");
    assert!(app.save("Bob").unwrap_err().to_string().contains("locked"));
    drop(other);
    block_on(app.env.flush()).unwrap();
    assert_eq!(
        App::open(&file).name(FetchPolicy::StoreOnly).unwrap(),
        "Bob"
    );
}

/// It runs itself again under a limit on the size of files, at which writes fail as on a full disk.
#[test]
#[cfg(unix)]
fn a_full_disk() {
    const FILE: &str = "TASUKI_TEST_FULL_FILE";
    if let Some(file) = std::env::var_os(FILE) {
        let (app, long) = (App::open(file.as_ref()), "x".repeat(1 << 20));
        let error = app.save(&long).unwrap_err();
        assert_eq!(app.name(FetchPolicy::StoreOrNetwork).unwrap(), long);
        // A change that fits is not held up by a cache that does not.
        app.env.queue().pause();
        let star = operation(r#"mutation { star(id: "n1") { starred } }"#, Value::Null);
        block_on(app.env.mutate(star).enqueue()).unwrap();
        return println!("{error}");
    }
    let (_folder, file) = anns_file();
    let output = std::process::Command::new("sh")
        .args(["-c", r#"trap "" XFSZ; ulimit -f 256; exec "$@""#, "sh"])
        .arg(std::env::current_exe().unwrap())
        .args(["--exact", "faults::a_full_disk", "--nocapture"])
        .env(FILE, &file)
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success(), "{output:?}");
    assert!(
        printed.contains(&format!("cannot write to {}: ", file.display())),
        "{printed}"
    );
    let env = Environment::builder().storage(Sqlite::open(&file)).build();
    env.queue().pause();
    let data = block_on(env.fetch_with(me(), FetchPolicy::StoreOnly)).unwrap();
    assert_eq!(data["me"]["name"].as_str(), Some("Ann"));
    assert_eq!(env.queue().state().waiting().len(), 1);
}
