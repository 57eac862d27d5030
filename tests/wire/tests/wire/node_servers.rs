//! An environment against GraphQL Yoga, graphql-ws, graphql-sse, Apollo Server and Mercurius.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::StreamExt;
use serde_json::{Value, json};
use tasuki::network::NetworkErrorKind::{Closed, Status};
use tasuki::network::{
    self, CookieJar, Network, NetworkError, NetworkExt, OperationKind, PersistedQueries, Request,
    WebSocket,
};
use tasuki::{Availability, ErrorKind, FetchPolicy};

use crate::support::app::{App, assert_titles, operation, rename, renamed, until};
use crate::support::node::NodeServer;
use crate::support::{call, eager_retry, query, soon, subscription};
use crate::token_refresh::expiring;
use crate::uploads::assert_files_arrive;

const SERVERS: [&str; 2] = ["yoga", "apollo"];

#[tokio::test]
async fn http() {
    for name in ["yoga", "apollo", "mercurius"] {
        let server = NodeServer::start(name);
        App::new(server.http("/graphql"))
            .queries_mutates_and_paginates()
            .await;
    }
}

#[tokio::test]
async fn server_sent_events() {
    let server = NodeServer::start("yoga");
    for path in ["/graphql", "/sse"] {
        App::new(server.http(path)).subscribes().await;
    }
}

#[tokio::test]
async fn graphql_ws() {
    let server = NodeServer::start("yoga");
    let app = App::new(server.websocket());
    app.queries_mutates_and_paginates().await;
    app.subscribes().await;

    let expired = server
        .websocket()
        .init_payload(async || Ok(json!({ "token": "expired" })));
    let app = App::new(expired.retry(eager_retry()));
    let mut events = app.env.listen(renamed(&["a"])).stream();
    let error = soon(events.next()).await.unwrap().unwrap_err();
    assert_eq!(
        error.cause::<NetworkError>().unwrap().close_code(),
        Some(4403)
    );
}

#[tokio::test]
async fn mercurius_and_the_legacy_subprotocol() {
    let (yoga, mercurius) = (NodeServer::start("yoga"), NodeServer::start("mercurius"));
    let legacy = |url| WebSocket::legacy(url).unwrap();
    App::new(legacy(yoga.url("/legacy")))
        .queries_mutates_and_paginates()
        .await;
    for (socket, reason) in [
        (legacy(yoga.url("/legacy")), "Prohibited connection"),
        (legacy(mercurius.url("/graphql")), "Forbidden"),
        (mercurius.websocket(), "Forbidden"),
    ] {
        App::new(socket.clone()).subscribes().await;
        let expired = socket.init_payload(async || Ok(json!({ "token": "expired" })));
        call(&expired, subscription()).fails(Closed, reason).await;
    }
}

#[tokio::test]
async fn a_session_in_a_cookie() {
    let server = NodeServer::start("yoga");
    let jar = CookieJar::new();
    let members = server.http("/members").cookies(&jar);
    let socket = WebSocket::new(server.url("/members"))
        .unwrap()
        .cookies(&jar);
    call(&members, query()).fails(Status, "401").await;
    call(&socket, query()).fails(Status, "401").await;

    let login = App::new(server.http("/log-in").cookies(&jar));
    soon(login.env.fetch(operation("Me"))).await.unwrap();
    App::new(members.clone())
        .queries_mutates_and_paginates()
        .await;
    App::new(socket).subscribes().await;

    jar.clear();
    call(&members, query()).fails(Status, "401").await;
}

#[tokio::test]
async fn one_refresh_serves_every_request_that_met_a_401() {
    for name in SERVERS {
        let server = NodeServer::start(name);
        let (network, refreshes) = expiring(server.http("/graphql"));
        let env = App::new(network).env;
        let queries = ["Me", "Posts", "Friends"].map(|name| env.fetch(operation(name)));
        let mutation = env.mutate(rename("Yuki")).send();
        for reply in queries.into_iter().chain([mutation]) {
            soon(reply).await.unwrap();
        }
        assert_eq!(refreshes.load(SeqCst), 1, "{name}");
    }
    // Here Yoga sends its 401 as a stream of events.
    let server = NodeServer::start("yoga");
    let expired = server.http("/graphql").header("authorization", "expired");
    let present = Request::new(OperationKind::Subscription, "subscription { present }");
    call(&expired, present)
        .fails(Status, "401 Unauthorized: sign in again")
        .await;
    App::new(expiring(server.http("/graphql")).0)
        .subscribes()
        .await;
}

#[tokio::test]
async fn uploads() {
    for name in SERVERS {
        let server = NodeServer::start(name);
        assert_files_arrive(server.http("/graphql")).await;
        // The files are sent again with the new token, and never in a batch.
        let busy = (server.http("/graphql").batch(Duration::MAX, 9))
            .persisted_queries(PersistedQueries::automatic().use_get(true));
        assert_files_arrive(expiring(busy).0).await;
    }
}

/// Runs `@defer` and `@stream`, and gives whether the server announced parts as `pending`.
async fn delivers_in_parts(transport: impl Network) -> bool {
    let parts = Arc::new(Mutex::new(Vec::<Value>::new()));
    let seen = parts.clone();
    let app = App::new(network::from_stream_fn(move |request| {
        let seen = seen.clone();
        transport.execute(request).inspect(move |part| {
            let part = serde_json::from_slice(part.as_ref().unwrap().as_bytes());
            seen.lock().unwrap().push(part.unwrap());
        })
    }));

    let profile = app.env.watch(operation("Profile"));
    let shown = Arc::new(Mutex::new(Vec::new()));
    let keep = shown.clone();
    let _mounted =
        profile.subscribe(move |state| keep.lock().unwrap().extend(state.data().cloned()));
    let last = until(&profile, |state| !state.is_loading()).await;
    let first = shown.lock().unwrap()[0].clone();
    assert!(first.has_pending_data() && !first.has_missing_data());
    assert!(first["me"].fragment("Bio").is_none());
    assert_eq!(first["me"]["friends"].as_list().unwrap().len(), 1);

    assert_eq!(last.error(), None);
    assert_eq!(last.errors()[0].path(), ["me", "broken"]);
    assert!(!last.data().unwrap().has_pending_data());
    let friend = |name, id| json!({ "name": name, "bio": format!("About {id}") });
    let friends = [friend("Ann", "f1"), friend("Bo", "f2"), friend("Cy", "f3")];
    assert_eq!(
        app.env
            .read(operation("Profile").unmasked())
            .unwrap()
            .to_json(),
        json!({ "me": { "name": "Zoë", "bio": "About u1", "broken": null, "friends": friends } })
    );
    assert_eq!(
        app.env.check(operation("Friends")),
        Ok(Availability::Available)
    );
    app.assert_shown(&["Zoë"]);

    let fetch = |name| {
        soon(
            app.env
                .fetch_with(operation(name), FetchPolicy::NetworkOnly),
        )
    };
    assert!(
        fetch("Redundant").await.unwrap()["me"]
            .fragment("Name")
            .is_some()
    );
    assert_titles(&fetch("StreamedPosts").await.unwrap()["me"]["posts"], 3);
    app.assert_shown(&[]);
    parts.lock().unwrap()[0].get("pending").is_some()
}

#[tokio::test]
async fn the_older_incremental_format() {
    let server = NodeServer::start("yoga");
    assert!(!delivers_in_parts(server.http("/graphql")).await);
    assert!(!delivers_in_parts(server.websocket()).await);
}

#[tokio::test]
async fn the_newer_incremental_format() {
    assert!(delivers_in_parts(NodeServer::start("apollo").http("/graphql")).await);
}

#[tokio::test]
async fn automatic_persisted_queries() {
    for (name, use_get) in SERVERS
        .into_iter()
        .flat_map(|name| [(name, false), (name, true)])
    {
        let server = NodeServer::start(name);
        let with = |how: PersistedQueries| {
            server
                .http("/graphql")
                .persisted_queries(how.use_get(use_get))
        };
        let by_hash = App::new(with(PersistedQueries::by_hash()));
        let miss = soon(by_hash.env.fetch(operation("Me"))).await.unwrap_err();
        assert_eq!(miss.graphql_errors()[0].message(), "PersistedQueryNotFound");

        delivers_in_parts(with(PersistedQueries::automatic())).await;
        let app = App::new(with(PersistedQueries::automatic()));
        app.queries_mutates_and_paginates().await;

        // The server has learnt the hash.
        soon(by_hash.env.fetch(operation("Me"))).await.unwrap();
        by_hash.assert_shown(&["Yuki"]);
        if name == "yoga" {
            app.subscribes().await;
        }
    }
}

#[tokio::test]
async fn one_persisted_text_serves_every_part_of_a_query() {
    for name in SERVERS {
        let server = NodeServer::start(name);
        let with = |how: PersistedQueries| {
            let how = how.use_get(true);
            server.http("/graphql").persisted_queries(how)
        };
        let whole = async |app: &App| {
            let query = operation("Whole").unmasked();
            let fetched = soon(app.env.fetch_with(query, FetchPolicy::missing_only())).await;
            fetched.unwrap().to_json()
        };
        let teacher = App::new(with(PersistedQueries::automatic()));
        let expected = whole(&teacher).await;

        for (known, skipped) in [("Me", "name"), ("Friends", "friends"), ("Posts", "posts")] {
            soon(
                teacher
                    .env
                    .fetch_with(operation(known), FetchPolicy::NetworkOnly),
            )
            .await
            .unwrap();
            let (by_hash, answers) = (
                with(PersistedQueries::by_hash()),
                Arc::new(Mutex::new(Vec::<Value>::new())),
            );
            let seen = answers.clone();
            let app = App::new(network::from_stream_fn(move |request| {
                let seen = seen.clone();
                by_hash.execute(request).inspect(move |answer| {
                    let answer = serde_json::from_slice(answer.as_ref().unwrap().as_bytes());
                    seen.lock().unwrap().push(answer.unwrap());
                })
            }));
            soon(app.env.fetch(operation(known))).await.unwrap();
            assert_eq!(whole(&app).await, expected);
            let [_, pruned] = &answers.lock().unwrap()[..] else {
                panic!("{name} was not asked once for what {known} lacks");
            };
            let me = &pruned["data"]["me"];
            assert!(
                me.get("bio").is_some() && me.get(skipped).is_none(),
                "{name}: {me}"
            );
        }
    }
}

#[tokio::test]
async fn persisted_queries_by_id() {
    let server = NodeServer::start("yoga");
    let names = PersistedQueries::by_id("documentId", |request| request.name().map(Into::into));
    let app = App::new(
        server
            .http("/by-id")
            .persisted_queries(names)
            .with_logging(),
    );
    soon(app.env.fetch(operation("Me"))).await.unwrap();
    let unlisted = soon(app.env.fetch(operation("Friends"))).await.unwrap_err();
    assert_eq!(unlisted.kind(), ErrorKind::Request, "{unlisted}");
    app.assert_shown(&["Zoë"]);
}

#[tokio::test]
async fn a_batch_with_one_bad_member() {
    for name in SERVERS {
        let server = NodeServer::start(name);
        // The window never ends, so the three can only go together.
        let app = App::new(server.http("/graphql").batch(Duration::MAX, 3));
        let [unknown, me, posts] =
            ["Unknown", "Me", "Posts"].map(|name| app.env.fetch(operation(name)));
        assert_eq!(soon(unknown).await.unwrap_err().kind(), ErrorKind::Request);
        assert!(soon(me).await.is_ok() && soon(posts).await.is_ok());
        app.assert_shown(&["Zoë"]);
    }
}
