//! Every release opens the files of all earlier ones, queue included.
//!
//! A fixture is never changed. For a new version of the format, run these tests with
//! `TASUKI_NEW_FIXTURE` set to the full path of another, and add that to [`FIXTURES`].

use std::fs;

use tasuki::Availability;
use tasuki::network::Request;

use super::*;

const FIXTURES: [&str; 1] = ["storage-v1.db"];

fn screen() -> Operation {
    let notes = r#"notes(first: 1) @connection(key: "Me_notes") {
        edges { cursor node { __typename text starred } } pageInfo { endCursor hasNextPage }
    }"#;
    operation(
        &format!("{{ me {{ name age score tags extra {notes} }} }}"),
        Value::Null,
    )
}

/// One note, an invalidation, and in the queue another note and its star.
fn write(file: &Path) {
    let env = Environment::builder()
        .storage(Sqlite::open(file))
        .cache_version("1")
        .build();
    env.queue().pause();
    let first = json!({"__typename": "Note", "id": "n1", "text": "first", "starred": false});
    let info = json!({"endCursor": "a", "hasNextPage": false});
    let user = json!({
        "id": "u1", "name": "Zoë", "age": -3, "score": 0.25, "tags": ["a", null], "extra": {"k": [1]},
        "notes": {"edges": [{"cursor": "a", "node": first}], "pageInfo": info},
    });
    env.commit(screen(), json!({"data": {"me": user}})).unwrap();
    block_on(env.flush()).unwrap();
    let invalidated = env.update(|tx| {
        tx.invalidate_type("Note");
        Ok(())
    });
    invalidated.unwrap();

    let id = env.temporary_id();
    let add = r#"mutation Add { addNote(text: "second")
        @appendNode(connections: ["client:u1:__Me_notes_connection"], edgeTypeName: "NoteEdge") { text starred } }"#;
    let guess = json!({"addNote": {"id": id, "text": "second", "starred": false}});
    block_on(
        env.mutate(operation(add, Value::Null))
            .optimistic(guess)
            .enqueue(),
    )
    .unwrap();
    let star = operation(
        "mutation Star($id: ID!) { star(id: $id) { starred } }",
        json!({"id": id}),
    );
    let guess = json!({"star": {"id": id, "starred": true}});
    block_on(env.mutate(star).optimistic(guess).enqueue()).unwrap();
    close(env, file);
}

fn check(file: &Path) {
    let (release, released) = futures_channel::oneshot::channel::<()>();
    let (released, sent) = (Mutex::new(Some(released)), Arc::new(Mutex::new(Vec::new())));
    let log = sent.clone();
    let server = network::from_fn(move |request: Request| {
        log.lock()
            .unwrap()
            .push(json!([request.name(), request.variables()]));
        let first_waits = released.lock().unwrap().take();
        async move {
            let note = json!({"__typename": "Note", "id": "n2", "text": "second", "starred": first_waits.is_none()});
            if let Some(released) = first_waits {
                released.await.unwrap();
            }
            Ok(json!({"data": {"addNote": note, "star": note}}).into())
        }
    });
    let builder = Environment::builder().network(server).cache_version("1");
    let env = builder.storage(Sqlite::open(file)).build();
    let edge = |cursor: Value, text, starred| json!({"cursor": cursor, "node": {"__typename": "Note", "text": text, "starred": starred}});
    let edges = [
        edge("a".into(), "first", false),
        edge(Value::Null, "second", true),
    ];
    let expected = json!({"me": {
        "name": "Zoë", "age": -3, "score": 0.25, "tags": ["a", null], "extra": {"k": [1]},
        "notes": {"edges": edges, "pageInfo": {"endCursor": "a", "hasNextPage": false}},
    }});
    let screen = screen();
    let shown = block_on(env.fetch_with(&screen, FetchPolicy::StoreOnly)).unwrap();
    assert_eq!(shown.to_json(), expected);
    assert_eq!(env.check(&screen), Ok(Availability::Stale));
    assert_eq!(env.queue().state().waiting().len(), 2);

    release.send(()).unwrap();
    until(|| env.queue().state().waiting().is_empty());
    assert_eq!(
        *sent.lock().unwrap(),
        [json!(["Add", {}]), json!(["Star", {"id": "n2"}])]
    );
    assert_eq!(env.read(&screen).unwrap().to_json(), expected);
}

#[test]
fn a_file_of_this_release_opens() {
    let (_folder, file) = new_file();
    write(&file);
    if let Some(fixture) = std::env::var_os("TASUKI_NEW_FIXTURE") {
        fs::copy(&file, fixture).unwrap();
    }
    check(&file);
}

#[test]
fn a_file_of_each_version_opens() {
    let formats = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/formats");
    for fixture in FIXTURES {
        let (_folder, file) = new_file();
        fs::write(&file, fs::read(formats.join(fixture)).unwrap()).unwrap();
        check(&file);
    }
}
