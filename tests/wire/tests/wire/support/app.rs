//! What an application does with servers/schema.graphql, whichever server and transport it has.

use std::sync::{Arc, LazyLock, Mutex};

use futures_util::StreamExt;
use serde_json::{Value, json};
use tasuki::network::Network;
use tasuki::{
    Documents, Environment, ErrorKind, FetchPolicy, Guard, Operation, Ref, Schema, Snapshot, State,
    Watch,
};

use super::soon;

const DOCUMENTS: &str = r#"
    query Me { me { ...Name } }
    query Friends { me { friends { name } } }
    query Broken { me { name broken } }
    query Unknown { me { onlyOnTheClientsSchema } }
    query Posts { me { ...PostList } }
    query Profile {
      me { name ...Bio @defer ... @defer { broken } friends @stream(initialCount: 1) { name ...Bio @defer } }
    }
    query Whole { me { ...Name ...Bio friends { name } ...PostList } }
    query Redundant { me { name ...Name @defer } }
    query StreamedPosts {
      me { posts(first: 3) @connection(key: "Streamed_posts") { edges @stream(initialCount: 1) { node { title } } } }
    }
    mutation Rename($name: String!) { rename(name: $name) { name } }
    mutation Attach($files: [Upload!]!) { attach(files: $files) }
    subscription Present { present }
    subscription Renamed($names: [String!]!) { renamed(names: $names) { name } }

    fragment Name on User { name }
    fragment Bio on User { bio }
    fragment PostList on User @refetchable(queryName: "MorePosts")
      @argumentDefinitions(count: { type: "Int!", defaultValue: 2 }, after: { type: "String" }) {
      posts(first: $count, after: $after) @connection(key: "PostList_posts") { edges { node { title } } }
    }
"#;

static COMPILED: LazyLock<Documents> = LazyLock::new(|| {
    let served = include_str!("../../../servers/schema.graphql");
    let drifted = served.replace(
        "broken: String",
        "broken: String onlyOnTheClientsSchema: Int",
    );
    Documents::parse(&Schema::parse(&drifted).unwrap(), DOCUMENTS).unwrap()
});

pub fn operation(name: &str) -> Operation {
    COMPILED.operation(name, ()).unwrap()
}

pub fn rename(name: &str) -> Operation {
    COMPILED
        .operation("Rename", json!({ "name": name }))
        .unwrap()
}

pub fn attach_one() -> Operation {
    COMPILED
        .operation("Attach", json!({ "files": [""] }))
        .unwrap()
}

pub fn renamed(names: &[&str]) -> Operation {
    COMPILED
        .operation("Renamed", json!({ "names": names }))
        .unwrap()
}

pub fn user(name: &str) -> Value {
    json!({ "id": "u1", "name": name })
}

/// The first state of `watch`, from now on, that `wanted` accepts.
pub async fn until(watch: &Watch, wanted: impl Fn(&State) -> bool) -> State {
    let mut states = watch
        .changes()
        .filter(|state| std::future::ready(wanted(state)));
    soon(states.next()).await.unwrap()
}

/// An environment with one component mounted, which shows the user's name.
pub struct App {
    pub env: Environment,
    names: Arc<Mutex<Vec<String>>>,
    _mounted: Guard,
}

impl App {
    pub fn new(network: impl Network) -> Self {
        Self::on(Environment::builder().network(network).build())
    }

    pub fn on(env: Environment) -> Self {
        let names = Arc::new(Mutex::new(Vec::new()));
        let shown = names.clone();
        let component: Ref = COMPILED.fragment("Name").unwrap().on("u1");
        let mounted = env.subscribe(&component, move |user: &Snapshot| {
            shown
                .lock()
                .unwrap()
                .push(user["name"].as_str().unwrap().into());
        });
        Self {
            env,
            names,
            _mounted: mounted.unwrap(),
        }
    }

    /// Expects what the component was given since the last call, and a sound store.
    #[track_caller]
    pub fn assert_shown(&self, names: &[&str]) {
        assert_eq!(std::mem::take(&mut *self.names.lock().unwrap()), names);
        self.env.verify().unwrap();
    }

    /// Everything but subscriptions and incremental delivery.
    pub async fn queries_mutates_and_paginates(&self) {
        self.queries().await;
        self.mutates().await;
        self.paginates().await;
    }

    async fn queries(&self) {
        let me = soon(self.env.fetch(operation("Me"))).await.unwrap();
        let name = self.env.read(me["me"].fragment("Name").unwrap()).unwrap();
        assert_eq!(name["name"].as_str(), Some("Zoë"));

        let partial = soon(self.env.fetch(operation("Broken"))).await.unwrap();
        assert_eq!(partial.errors()[0].message(), "broken on purpose");
        assert_eq!(partial["me"]["name"].as_str(), Some("Zoë"));

        let refused = soon(self.env.fetch(operation("Unknown")))
            .await
            .unwrap_err();
        assert_eq!(refused.kind(), ErrorKind::Request, "{refused}");
        assert!(refused.to_string().contains("onlyOnTheClientsSchema"));
        self.assert_shown(&["Zoë"]);
    }

    async fn mutates(&self) {
        let guess = json!({ "rename": user("guess") });
        let mutation = self.env.mutate(rename("Yuki")).optimistic(guess.clone());
        assert_eq!(
            soon(mutation).await.unwrap()["rename"]["name"].as_str(),
            Some("Yuki")
        );
        self.assert_shown(&["guess", "Yuki"]);

        let refused = soon(self.env.mutate(rename("")).optimistic(guess))
            .await
            .unwrap_err();
        assert_eq!(refused.graphql_errors()[0].message(), "a name is needed");
        self.assert_shown(&["guess", "Yuki"]);

        // The server kept the name, and hearing it again wakes nobody.
        soon(
            self.env
                .fetch_with(operation("Me"), FetchPolicy::NetworkOnly),
        )
        .await
        .unwrap();
        self.assert_shown(&[]);
    }

    async fn paginates(&self) {
        let posts = soon(self.env.fetch(operation("Posts"))).await.unwrap();
        let list = self.env.watch(posts["me"].fragment("PostList").unwrap());
        for (held, has_next) in [(2, true), (4, true), (5, false)] {
            let state = list.state();
            assert_titles(&state.data().unwrap()["posts"], held);
            assert_eq!(state.has_next(), has_next);
            soon(list.load_next(2)).await.unwrap();
        }
    }

    pub async fn subscribes(&self) {
        let events = self.env.listen(renamed(&["a", "b", "b", "é"])).stream();
        let names = events.map(|event| event.unwrap()["renamed"]["name"].to_json());
        assert_eq!(soon(names.collect::<Vec<_>>()).await, ["a", "b", "b", "é"]);
        self.assert_shown(&["a", "b", "é"]);
    }
}

#[track_caller]
pub fn assert_titles(connection: &tasuki::Data, count: usize) {
    let edges = connection["edges"].as_list().unwrap().iter();
    let titles = Vec::from_iter(edges.map(|edge| edge["node"]["title"].to_json()));
    assert_eq!(
        titles,
        Vec::from_iter((1..=count).map(|n| format!("Post {n}")))
    );
}
