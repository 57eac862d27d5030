//! Typed documents that each need a part of tasuki which wasm has only if it is asked for. The page
//! runs each case in a module of its own, so that none profits from what another has asked for.

use std::collections::VecDeque;
use std::sync::Mutex;

use futures_util::{StreamExt, stream};
use serde_json::{Value, json};
use tasuki::{
    DataId, Environment, Error, FetchPolicy, FieldValue, Occasion, Output, Watch, graphql, network,
};
use wasm_bindgen::prelude::{JsError, wasm_bindgen};

graphql! {
    fragment Posts on User
    @refetchable(queryName: "PostsQuery")
    @argumentDefinitions(first: {type: "Int", defaultValue: 1}, after: {type: "String"}) {
        posts(first: $first, after: $after) @connection(key: "Posts_posts") { edges { node { id } } }
    }
    query Feed { me { ...Posts } }
    query Listed { me { posts(first: 1) @connection(key: "Listed_posts") { edges { node { id } } } } }
    mutation Write($lists: [ID!]!) { write @appendEdge(connections: $lists) { cursor node { id } } }
    mutation Erase { erase @deleteRecord }
    mutation Pin { pin { id ... on User { bio } } }
    fragment Directory on Query
    @refetchable(queryName: "DirectoryQuery")
    @argumentDefinitions(offset: {type: "Int", defaultValue: 0}) {
        users(offset: $offset, limit: 1) @paged(key: "Directory_users", offset: "offset", size: "limit") { id }
    }
    query Everyone { ...Directory }
    query Deferring { me { name ... @defer { bio } } }
    query Guarded { me @catch { bio @required(action: THROW) } }
    fragment Styled on User @argumentDefinitions(style: {type: "String", defaultValue: "short"}) {
        name(style: $style)
    }
    query Styles { me { ...Styled } other: me { ...Styled @arguments(style: "long") } }
    query Me { me { bio } }
    query ById { node(id: "u1") { ... on User { bio } } }
    query Near { near(distance: 1e21) { scores } }
    fragment Shout on User { bio }
    query Loud { me { shout(times: 2) } }
    query Visits { me { visits } }
    query Wide { me { bio } users { id } }
}

impl Shout {
    fn compute(&self, times: i32) -> String {
        let bio = self.bio.as_deref().unwrap_or_default();
        (0..times).map(|_| bio.to_uppercase()).collect()
    }
}

/// The outcome of the case `name`, as JSON.
#[wasm_bindgen]
pub async fn document_case(name: String) -> Result<String, JsError> {
    let outcome = match name.as_str() {
        "connection" => connection().await,
        "numbered pages" => numbered_pages().await,
        "edit by directive" => edit_by_directive().await,
        "edit by hand" => edit_by_hand(),
        "deletion" => deletion().await,
        "defer" => defer().await,
        "guards" => guards(),
        "arguments" => arguments(),
        "guess" => guess(),
        "redirect" => redirect(),
        "invalidated type" => invalidated_type(),
        "floats" => floats(),
        "computed field" => computed_field(),
        "maximum age" => maximum_age().await,
        "missing only" => missing_only().await,
        "focus" => occasion(Occasion::Focus, "focus").await,
        "online" => occasion(Occasion::Online, "online").await,
        _ => return Err(JsError::new("no such case")),
    };
    Ok(outcome?.to_string())
}

type Outcome = Result<Value, Error>;

/// An environment whose requests are answered in turn, each with some parts.
fn answering<const N: usize>(answers: [Vec<Value>; N]) -> Environment {
    let answers = Mutex::new(VecDeque::from(answers));
    let network = network::from_stream_fn(move |_| {
        let parts = answers.lock().unwrap().pop_front().unwrap_or_default();
        stream::iter(parts.into_iter().map(|part| Ok(part.into())))
    });
    Environment::builder().network(network).build()
}

fn me(mut fields: Value) -> Value {
    fields["id"] = "u1".into();
    json!({ "data": { "me": fields } })
}

fn edge(id: &str) -> Value {
    json!({ "cursor": id, "node": { "id": id, "__typename": "Post" } })
}

fn page(id: &str) -> Value {
    json!({ "edges": [edge(id)], "pageInfo": { "hasNextPage": true, "endCursor": id } })
}

fn listed(env: &Environment) -> Outcome {
    let edges = env.read(Listed)?.me.posts.edges;
    Ok(edges.iter().map(|edge| edge.node.id.as_str()).collect())
}

fn list_id() -> Result<DataId, Error> {
    DataId::connection("u1", "Listed_posts", &Value::Null)
}

async fn connection() -> Outcome {
    let node = json!({ "id": "u1", "__typename": "User", "posts": page("p2") });
    let env = answering([vec![json!({ "data": { "node": node } })]]);
    env.commit(Feed, me(json!({ "posts": page("p1") })))?;
    let watch = env.watch(&env.read(Feed)?.me.posts);
    watch.load_next(1).await?;
    let edges = watch.ready().await?.posts.edges;
    Ok(edges.iter().map(|edge| edge.node.id.as_str()).collect())
}

async fn numbered_pages() -> Outcome {
    let users = |id: &str| json!({ "data": { "users": [{ "id": id }] } });
    let env = answering([vec![users("u2")]]);
    env.commit(Everyone, users("u1"))?;
    let watch = env.watch(&env.read(Everyone)?.directory);
    watch.load_next(1).await?;
    let users = watch.ready().await?.users;
    Ok(users.iter().map(|user| user.id.as_str()).collect())
}

async fn edit_by_directive() -> Outcome {
    let env = answering([vec![json!({ "data": { "write": edge("p2") } })]]);
    env.commit(Listed, me(json!({ "posts": page("p1") })))?;
    let lists = vec![list_id()?.as_str().into()];
    env.mutate(Write { lists }).await?;
    listed(&env)
}

fn edit_by_hand() -> Outcome {
    let env = Environment::default();
    env.commit(Listed, me(json!({ "posts": page("p1") })))?;
    let list = list_id()?;
    env.update(|transaction| transaction.delete_edge(&list, "p1"))?;
    listed(&env)
}

async fn deletion() -> Outcome {
    let env = answering([vec![json!({ "data": { "erase": "u1" } })]]);
    env.commit(Me, me(json!({ "bio": "hi" })))?;
    env.mutate(Erase).await?;
    Ok(env
        .update(|transaction| Ok(transaction.contains("u1")))?
        .into())
}

async fn defer() -> Outcome {
    let mut first = me(json!({ "name": "Ann" }));
    first["hasNext"] = true.into();
    let rest =
        json!({ "incremental": [{ "path": ["me"], "data": { "bio": "hi" } }], "hasNext": false });
    let env = answering([vec![first, rest]]);
    env.fetch(Deferring).await?;
    Ok(env.read(Me)?.me.bio.as_deref().into())
}

fn guards() -> Outcome {
    let env = Environment::default();
    env.commit(Guarded, me(json!({ "bio": null })))?;
    let errors = env.read(Guarded)?.me.err().unwrap_or_default();
    Ok(errors.iter().map(ToString::to_string).collect())
}

fn arguments() -> Outcome {
    let operation = tasuki::ToOperation::to_operation(&Styles)?;
    let lines = operation.text().lines().map(str::trim);
    Ok(lines.filter(|line| line.starts_with("name")).collect())
}

fn guess() -> Outcome {
    let env = Environment::default();
    env.commit(Me, me(json!({ "bio": "hi" })))?;
    let guess = Pin::draft().pin(|node| {
        node.id("u1")
            .on_user(|user| user.bio(Some("pinned".into())))
    });
    let _pending = env.mutate(Pin).optimistic(guess).apply()?;
    Ok(env.read(Me)?.me.bio.as_deref().into())
}

fn redirect() -> Outcome {
    let by_id = |arguments: &Value| Some(FieldValue::link(arguments["id"].as_str()?));
    let env = Environment::builder().redirect("node", by_id).build();
    env.commit(Me, me(json!({ "bio": "hi" })))?;
    Ok(env.read(ById)?.node.is_some().into())
}

fn invalidated_type() -> Outcome {
    let env = Environment::default();
    env.commit(Me, me(json!({ "bio": "hi" })))?;
    env.update(|transaction| {
        transaction.invalidate_type("User");
        Ok(())
    })?;
    Ok(format!("{:?}", env.check(Me)?).into())
}

fn floats() -> Outcome {
    let env = Environment::default();
    let scores = "[0.1, -12.25, 0.30000000000000004, 1.7976931348623157e308, 5e-324]";
    env.commit(
        Near,
        format!(r#"{{"data": {{"near": [{{"id": "u1", "scores": {scores}}}]}}}}"#),
    )?;
    let scores = Vec::from_iter(env.read(Near)?.near[0].scores.iter().copied());
    let key = "near(distance:1e+21)";
    let is_keyed = env.update(|transaction| Ok(transaction.get(DataId::ROOT, key).is_some()))?;
    Ok(json!([scores, is_keyed]))
}

fn computed_field() -> Outcome {
    let env = Environment::default();
    let mut failed = me(json!({ "bio": null }));
    failed["errors"] = json!([{ "message": "down", "path": ["me", "bio"] }]);
    env.commit(Loud, failed)?;
    let from_failure = env.read(Loud)?.me.shout;
    env.commit(Loud, me(json!({ "bio": "hi" })))?;
    Ok(json!([from_failure, env.read(Loud)?.me.shout]))
}

/// The first value of a watch that is not the one that it has now.
async fn next_value<T: Output + PartialEq>(watch: &Watch<T>) -> Result<T, Error> {
    let (before, mut states) = (watch.ready().await?, watch.changes());
    while states
        .next()
        .await
        .is_some_and(|state| state.data() == Some(&before))
    {}
    watch.ready().await
}

async fn maximum_age() -> Outcome {
    let env = answering([vec![me(json!({ "visits": 2 }))]]);
    env.commit(Visits, me(json!({ "visits": 1 })))?;
    Ok(next_value(&env.watch(Visits)).await?.me.visits.into())
}

async fn missing_only() -> Outcome {
    // It gives the guards back as the id of a user.
    let network = network::from_fn(|request: network::Request| async move {
        let guards = Value::from(request.variables().clone()).to_string();
        assert!(request.text().contains("me @include(if: $_p0)"));
        Ok(json!({ "data": { "users": [{ "id": guards }] } }).into())
    });
    let env = Environment::builder().network(network).build();
    env.commit(Me, me(json!({ "bio": "hi" })))?;
    let data = env.fetch_with(Wide, FetchPolicy::missing_only()).await?;
    Ok(json!([data.me.bio, data.users[0].id]))
}

async fn occasion(occasion: Occasion, event: &str) -> Outcome {
    let env = answering([vec![me(json!({ "bio": "new" }))]]);
    env.commit(Me, me(json!({ "bio": "old" })))?;
    let watch = env.watch(Me);
    watch.set_refresh_on(&[occasion]);
    js_sys::eval(&format!("dispatchEvent(new Event('{event}'))")).unwrap();
    Ok(next_value(&watch).await?.me.bio.as_deref().into())
}
