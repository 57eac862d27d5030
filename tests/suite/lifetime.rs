//! What is kept, what is collected, and when.

use serde_json::json;
use tasuki::{Availability, Environment, ErrorKind, FieldValue};
use tasuki_tests::{documents, operation};

use crate::support::{Log, ids, manual, response, rows, set};

const FRIENDS: &str = "{ me { friends { name age avatar { url } } } }";

#[test]
fn a_release_starts_a_collection() {
    let (env, query) = (
        Environment::builder().release_buffer(0).build(),
        operation(FRIENDS),
    );
    let retained = env.retain(&query).unwrap();
    env.commit(&query, rows(20)).unwrap();
    assert_eq!(ids(&env).len(), 41);
    drop(retained);
    assert_eq!(ids(&env), [""; 0]);
}

#[test]
fn a_large_store_is_collected_in_steps_and_spares_what_becomes_reachable_meanwhile() {
    let env = Environment::builder().release_buffer(0).build();
    let (list, best) = (
        operation(FRIENDS),
        operation("{ me { bestFriend { avatar { url } } } }"),
    );
    let (listed, _best) = (env.retain(&list).unwrap(), env.retain(&best).unwrap());
    env.commit(&list, rows(30_000)).unwrap();
    while env.stats().unwrap().collections == 0 {
        set(&env, "me", "age", 1);
    }
    drop(listed);

    let mut counts = vec![env.stats().unwrap().records];
    while env.stats().unwrap().collections == 1 {
        if counts.len() == 3 {
            assert!(
                counts[2] < counts[0],
                "records are being dropped by now: {counts:?}"
            );
            set(&env, "me", "bestFriend", FieldValue::link("u29999"));
        } else {
            set(&env, "me", "age", 1);
        }
        counts.push(env.stats().unwrap().records);
    }
    assert!(
        counts.windows(2).all(|pair| pair[0] - pair[1] <= 10_000),
        "{counts:?}"
    );
    assert_eq!(ids(&env), ["client:u29999:avatar", "me", "u29999"]);
    env.verify().unwrap();
}

#[test]
fn a_write_to_a_root_that_many_queries_retain_spares_what_it_links_to() {
    let env = Environment::builder().release_buffer(0).build();
    let user = |n| operation(&format!(r#"{{ user(id: "{n}") {{ avatar {{ url }} }} }}"#));
    let _users = Vec::from_iter((0..40).map(|n| env.retain(user(n)).unwrap()));
    let list = operation(FRIENDS);
    let listed = env.retain(&list).unwrap();
    env.commit(&list, rows(30_000)).unwrap();
    env.collect().unwrap();
    drop(listed);

    let (before, mut linked) = (env.stats().unwrap(), 0);
    while env.stats().unwrap().collections == before.collections {
        if env.stats().unwrap().records < before.records && linked < 2 {
            let (key, row) = (format!(r#"user(id:"{}")"#, 39 * linked), 29_998 + linked);
            set(
                &env,
                "client:root",
                &key,
                FieldValue::link(format!("u{row}")),
            );
            linked += 1;
        } else {
            set(&env, "client:root", "version", "1");
        }
    }
    let kept = [
        "client:u29998:avatar",
        "client:u29999:avatar",
        "u29998",
        "u29999",
    ];
    assert_eq!(ids(&env), kept);
    env.verify().unwrap();
}

#[test]
fn a_link_to_a_collected_record_leads_to_it_again_when_it_returns() {
    let (env, name) = (manual(), operation("{ me { name } }"));
    let pal = operation("{ me { bestFriend { name } } }");
    let _retained = env.retain(&name).unwrap();
    env.commit(
        &pal,
        response(json!({"me": {"id": "u1", "bestFriend": {"id": "u2", "name": "Bo"}}})),
    )
    .unwrap();
    env.collect().unwrap();
    assert_eq!(env.read(&pal).unwrap().missing_paths(), ["me.bestFriend"]);
    env.commit(
        operation("{ user(id: 2) { name } }"),
        response(json!({"user": {"id": "u2", "name": "Bob"}})),
    )
    .unwrap();
    assert_eq!(env.check(&pal).unwrap(), Availability::Available);
}

#[test]
fn a_subscriber_keeps_what_a_rollback_will_show_it() {
    let (env, log, pal) = (
        manual(),
        Log::default(),
        operation("{ me { bestFriend { address { city } } } }"),
    );
    let me = json!({"id": "u1", "bestFriend": {"id": "u2", "address": {"city": "Oslo"}}});
    env.commit(&pal, response(json!({"me": me}))).unwrap();
    let (_guard, before) = (log.follow(&env, &pal), env.read(&pal).unwrap());
    let mutation = env.mutate(operation("mutation { like(id: 1) { likes } }"));
    let pending = mutation
        .optimistic_update(|tx| tx.set("u1", "bestFriend", FieldValue::NULL))
        .apply();
    env.collect().unwrap();
    drop(pending);
    assert_eq!(log.take().last(), Some(&before));
}

#[test]
fn a_tombstone_lasts_as_long_as_an_older_query_is_in_flight() {
    let (env, query) = (manual(), operation("{ me { name } }"));
    let (slow, slower) = (env.begin(&query).unwrap(), env.begin(&query).unwrap());
    env.update(|tx| tx.delete("u1").and(tx.delete("u2")))
        .unwrap();
    env.collect().unwrap();
    slow.commit(response(json!({"me": {"id": "u1", "name": "Ann"}})))
        .unwrap();
    assert!(env.read(&query).unwrap()["me"].is_null());
    drop(slower);
    env.collect().unwrap();
    assert_eq!(ids(&env), [""; 0]);
}

#[test]
fn fields_under_old_arguments_are_collected() {
    let (env, documents) = (
        manual(),
        documents("query One($id: ID!) { user(id: $id) { name } }"),
    );
    let query = |n: usize| documents.operation("One", json!({"id": n})).unwrap();
    let (_retained, _subscribed) = (
        env.retain(query(0)).unwrap(),
        Log::default().follow(&env, query(1)),
    );
    for n in 0..100 {
        env.commit(query(n), response(json!({"user": {"id": n, "name": ""}})))
            .unwrap();
    }
    env.collect().unwrap();
    let records = env.records().unwrap();
    let keys = records
        .get("client:root")
        .unwrap()
        .fields()
        .map(|(key, _)| key.as_str());
    assert_eq!(keys.collect::<Vec<_>>(), ["user(id:0)", "user(id:1)"]);
    assert_eq!(env.stats().unwrap().ids, 3);
}

#[test]
fn invalidating_a_type_makes_only_the_queries_that_reach_it_stale() {
    let (env, list, version) = (
        Environment::default(),
        operation(FRIENDS),
        operation("{ version }"),
    );
    env.commit(&list, rows(1)).unwrap();
    env.commit(&version, response(json!({"version": "1"})))
        .unwrap();
    env.update(|tx| {
        tx.invalidate_type("Image");
        Ok(())
    })
    .unwrap();
    assert_eq!(
        [&list, &version].map(|q| env.check(q).unwrap()),
        [Availability::Stale, Availability::Available]
    );
    env.commit(&list, rows(1)).unwrap();
    assert_eq!(env.check(&list).unwrap(), Availability::Available);
}

#[test]
fn a_reset_tells_subscribers_and_refuses_what_was_in_flight() {
    let (env, log, list) = (Environment::default(), Log::default(), operation(FRIENDS));
    env.commit(&list, rows(2)).unwrap();
    let (_guard, late) = (log.follow(&env, &list), env.begin(&list).unwrap());
    let like = env.mutate(operation("mutation { like(id: 1) { likes } }"));
    let liked = json!({"like": {"id": "p1", "likes": 1}});
    let pending = like.optimistic(liked.clone()).apply().unwrap();

    env.reset().unwrap();
    assert_eq!(
        log.take().iter().map(|s| s.to_json()).collect::<Vec<_>>(),
        [json!({})]
    );
    assert_eq!(
        late.commit(rows(2)).unwrap_err().kind(),
        ErrorKind::Cancelled
    );
    assert_eq!(
        pending.commit(response(liked)).unwrap_err().kind(),
        ErrorKind::Cancelled
    );
    assert_eq!(env.records().unwrap().len(), 1);
    env.commit(&list, rows(1)).unwrap();
    assert_eq!(log.take().len(), 1);
    env.verify().unwrap();
}

#[test]
fn collection_keeps_up_with_large_writes() {
    let (env, list) = (
        Environment::default(),
        operation("{ me { friends { id } } }"),
    );
    let peak = (0..12).map(|round| {
        let friends: Vec<_> = (0..40_000)
            .map(|n| format!(r#"{{"id":"{round}-{n}"}}"#))
            .collect();
        env.commit(
            &list,
            format!(
                r#"{{"data":{{"me":{{"id":"me","friends":[{}]}}}}}}"#,
                friends.join(",")
            ),
        )
        .unwrap();
        env.stats().unwrap().ids
    });
    assert!(peak.max() < Some(4 * 40_000));
}

#[test]
fn a_kept_field_keeps_its_record_and_all_that_it_leads_to_until_it_is_null() {
    let env = Environment::builder()
        .keep_field("Post.draft")
        .keep_field("cart")
        .build();
    let made = env.update(|tx| {
        for (id, ty) in [
            ("p1", "Post"),
            ("p2", "Post"),
            ("u1", "User"),
            ("cart", "Cart"),
            ("item", "Item"),
        ] {
            tx.create(id, ty)?;
        }
        tx.set("p1", r#"draft(language:"en")"#, "Dear all")?;
        (0..40).try_for_each(|n| tx.set("p1", format!("title(n:{n})"), n))?;
        tx.set("p2", "drafted", true)?;
        tx.set("u1", "draft", "of another type")?;
        tx.set("cart", "items", tasuki::FieldValue::links(["item"]))?;
        tx.set(
            tasuki::DataId::ROOT,
            "cart",
            tasuki::FieldValue::link("cart"),
        )
    });
    made.unwrap();
    env.collect().unwrap();
    assert_eq!(ids(&env), ["cart", "item", "p1"]);

    // Collection in steps, between other writes, keeps them too.
    let before = env.stats().unwrap().collections;
    for n in 0..60_000 {
        env.update(|tx| tx.create(format!("litter{n}"), "Post"))
            .unwrap();
    }
    assert!(env.stats().unwrap().collections > before);
    let draft = env.update(|tx| Ok((tx.get("p1", r#"draft(language:"en")"#), tx.contains("item"))));
    assert_eq!(draft.unwrap(), (Some("Dear all".into()), true));

    set(
        &env,
        "p1",
        r#"draft(language:"en")"#,
        tasuki::FieldValue::NULL,
    );
    env.collect().unwrap();
    assert_eq!(ids(&env), ["cart", "item"]);
}
