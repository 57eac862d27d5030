//! Lists, whose records only make sense together.

use super::*;

fn with_two_pages() -> Process {
    let process = Process::new();
    process.commit(&thread(), first_page(0..2));
    let (_query, list) = process.open_thread();
    let _page = list.load_next(2);
    process.in_flight().respond(later_page(2..4));
    process.next_run()
}

fn add(process: &Process, n: usize) {
    let text = format!(
        r#"mutation {{ addComment(postId: "p1", body: "") {{
            edge @prependEdge(connections: ["{LIST}"]) {{ cursor node {{ body }} }}
        }} }}"#
    );
    let payload = json!({"addComment": {"edge": comment_edge(n)}});
    process.commit(&op(&text), response(payload));
}

#[test]
fn rule_2_a_list_comes_back_with_its_pages_and_goes_on_from_its_end() {
    let process = with_two_pages();
    let (_query, list) = process.open_thread();
    assert_eq!(bodies(&list), "0123");
    let _page = list.load_next(2);
    assert_eq!(process.in_flight().request().variables()["after"], "at3");
    process.in_flight().respond(later_page(4..6));
    add(&process, 9);
    assert_eq!(bodies(&process.next_run().open_thread().1), "9012345");
}

#[test]
fn rule_2_a_refetch_with_other_variables_is_answered_from_storage() {
    let process = with_two_pages();
    let switch = |process: &Process| {
        let (query, list) = process.open_thread();
        let reply = list.refetch_with(json!({"order": "OLDEST"}));
        (query, list, reply)
    };
    let _open = switch(&process);
    process.in_flight().respond(later_page(7..9));
    let process = process.next_run();
    let (_query, list, reply) = switch(&process);
    process.network.run(reply).unwrap();
    assert_eq!(bodies(&list), "78");
}

#[test]
fn rule_4_a_list_that_starts_over_replaces_the_stored_one() {
    let process = with_two_pages();
    process.commit(&thread(), first_page(5..7));
    assert!(process.stored().get(&format!("{LIST}:edges:3")).is_none());
    assert_eq!(bodies(&process.next_run().open_thread().1), "56");
}

#[test]
fn rule_4_an_edit_to_a_connection_that_is_only_stored_leaves_it_stale() {
    let process = with_two_pages();
    process.edit(|tx| tx.delete_edge(LIST, "c3").map(drop));
    let process = process.next_run();
    let (_query, list) = process.open_thread();
    assert_eq!(bodies(&list), "0123 stale");
    process.in_flight().respond(first_page(0..2));
    let mut rest = later_page(2..3);
    rest["data"]["node"]["comments"]["pageInfo"]["hasNextPage"] = false.into();
    process.in_flight().respond(rest);
    assert_eq!(bodies(&list), "012");
    let process = process.next_run();
    assert_eq!(bodies(&process.open_thread().1), "012");
    assert!(process.network.calls().is_empty());
}

#[test]
fn rule_4_an_edit_reaches_a_connection_that_is_being_loaded() {
    let process = with_two_pages();
    process.storage.hold();
    let _query = process.env.watch_with(thread(), FetchPolicy::StoreOnly);
    for _ in ["the root", "the user", "the post", "the list"] {
        process.network.settle();
        assert!(process.storage.step());
    }
    add(&process, 9);
    process.storage.release();
    process.network.settle();
    assert_eq!(bodies(&process.open_thread().1), "90123");
}

#[test]
fn rule_4_an_edit_to_a_paged_list_that_is_only_stored_leaves_it_stale() {
    let query = op(
        r#"{ users(offset: 0, limit: 1) @paged(key: "D_users", offset: "offset", size: "limit") { name } }"#,
    );
    let process = Process::new();
    process.commit(
        &query,
        response(json!({"users": [{"id": "u1", "name": "Ann"}]})),
    );
    let process = process.next_run();
    assert_eq!(process.first_sight(&query), r#"{"users":[{"name":"Ann"}]}"#);
    let process = process.next_run();
    process.edit(|tx| {
        tx.delete_edge("client:root:__D_users_connection", "u1")
            .map(drop)
    });
    assert_eq!(
        process.first_sight(&query),
        r#"{"users":[{"name":"Ann"}]} loading stale"#
    );
}

#[test]
fn rule_5_a_list_whose_stream_had_not_ended_is_stale() {
    let query = op("{ me { friends @stream(initialCount: 1) { name } } }");
    for is_ended in [false, true] {
        let process = Process::new();
        let _watch = process.env.watch(&query);
        let mut first = me(json!({"friends": [{"id": "u2", "name": "Bob"}]}));
        first["hasNext"] = true.into();
        process.in_flight().send(first);
        if is_ended {
            process.in_flight().respond(json!({"hasNext": false}));
        }
        let shown = process.next_run().first_sight(&query);
        assert!(shown.contains("Bob"));
        assert_eq!(shown.ends_with("stale"), !is_ended, "{shown}");
    }
}

#[test]
fn rule_1_a_payload_is_stored_once_an_edit_has_put_it_into_a_list() {
    let process = with_two_pages();
    let _open = process.open_thread();
    let add =
        op(r#"mutation { addComment(postId: "p1", body: "") { comment { __typename body } } }"#);
    process.commit(
        &add,
        response(json!({"addComment": {"comment": comment_edge(9)["node"]}})),
    );
    assert!(process.stored().get("c9").is_none());
    process.edit(|tx| tx.append_node(LIST, "c9", "CommentEdge").map(drop));
    assert_eq!(bodies(&process.next_run().open_thread().1), "01239");
}

#[test]
fn rule_4_an_updater_that_edits_all_connections_of_a_key_reaches_the_stored_ones() {
    for is_parent_loaded in [false, true] {
        let process = Process::new();
        process.commit(&thread(), first_page(0..2));
        let process = process.next_run();
        if is_parent_loaded {
            process.offline(&op("{ me { pinned { id } } }")).unwrap();
        }
        process.edit(|tx| {
            let lists = tx.connections("p1", "T_comments");
            (lists.iter()).try_for_each(|list| tx.delete_edge(list, "c1").map(drop))
        });
        assert_eq!(bodies(&process.next_run().open_thread().1), "01 stale");
    }
}

#[test]
fn rule_4_a_list_that_an_updater_missed_as_it_was_being_loaded_is_stale() {
    let process = with_two_pages();
    process.storage.hold();
    let _query = process.env.watch_with(thread(), FetchPolicy::StoreOnly);
    for _ in ["the root", "the user", "the post", "the list", "the edges"] {
        process.network.settle();
        assert!(process.storage.step());
    }
    process.edit(|tx| {
        assert!(tx.connections("p1", "T_comments").is_empty());
        Ok(())
    });
    process.storage.release();
    assert_eq!(bodies(&process.open_thread().1), "0123 stale");
}
