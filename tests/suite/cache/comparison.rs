//! Tabs that restart and collect at random, against a server whose every change one of them is told
//! of. Whatever any of them shows as fresh must be what the server has.

use fastrand::Rng;

use super::*;
use crate::offline::process::Options;

const DOCUMENTS: &str = r#"
    query Feed { me { pinned { ...Rows } } }
    query Count { me { pinned { comments(first: 1) @connection(key: "T_comments") { totalCount } } } }
    fragment Rows on Post @refetchable(queryName: "MoreRows")
    @argumentDefinitions(first: {type: "Int", defaultValue: 2}, after: {type: "String"}) {
        comments(first: $first, after: $after) @connection(key: "T_comments") { edges { node { body } } }
    }
    query People { ...Users }
    fragment Users on Query @refetchable(queryName: "MoreUsers")
    @argumentDefinitions(offset: {type: "Int", defaultValue: 0}, limit: {type: "Int", defaultValue: 2}) {
        users(offset: $offset, limit: $limit) @paged(key: "D_users", offset: "offset", size: "limit") { name }
    }
    mutation Add($lists: [ID!]!) {
        addComment(postId: "p1", body: "") { edge @prependEdge(connections: $lists) { cursor node { body } } }
    }
    mutation Remove($lists: [ID!]!) { removeComment(id: "") { removedId @deleteEdge(connections: $lists) } }
    mutation Rename { rename(input: {id: "", name: ""}) { user { name } } }"#;

struct Server {
    comments: Vec<usize>,
    /// The number of each user, and of its name.
    users: Vec<(usize, usize)>,
}

fn user((id, name): (usize, usize)) -> Value {
    json!({"id": format!("d{id}"), "name": name.to_string()})
}

impl Server {
    /// Comments are in falling order, so a cursor outlasts its row.
    fn post(&self, variables: &Value) -> Value {
        let after = variables["after"].as_str();
        let after = after.map_or(usize::MAX, |cursor| cursor[2..].parse().unwrap());
        let rest: Vec<_> = self.comments.iter().filter(|n| **n < after).collect();
        let page = &rest[..rest
            .len()
            .min(variables["first"].as_u64().unwrap_or(2) as usize)];
        let end = page.last().map(|n| format!("at{n}"));
        json!({"__typename": "Post", "id": "p1", "comments": {
            "edges": page.iter().map(|n| comment_edge(**n)).collect::<Value>(),
            "pageInfo": {"endCursor": end, "hasNextPage": page.len() < rest.len()},
            "totalCount": 0,
        }})
    }

    fn serve(&self, network: &ScriptedNetwork) {
        for _ in 0..100 {
            let Some(call) = network.pending().pop() else {
                return;
            };
            let variables = json!(call.request().variables());
            let number = |name: &str, default| variables[name].as_u64().unwrap_or(default) as usize;
            let users = self.users.iter().skip(number("offset", 0));
            let users: Value = users.take(number("limit", 2)).copied().map(user).collect();
            let post = self.post(&variables);
            let me = json!({"id": "u1", "pinned": post});
            call.respond(response(json!({"me": me, "node": post, "users": users})));
        }
        panic!("the requests never end");
    }
}

struct Screen {
    query: Watch,
    is_feed: bool,
    list: Option<Watch>,
}

impl Screen {
    fn follow(&mut self, env: &tasuki::Environment, story: &[String]) {
        let query = self.query.state();
        assert!(query.error().is_none(), "{story:?}: {}", describe(&query));
        let Some(data) = query.data() else { return };
        let key = match self.is_feed {
            true => data["me"]["pinned"].fragment("Rows"),
            false => data.fragment("Users"),
        };
        self.list.get_or_insert_with(|| env.watch(key.unwrap()));
    }

    fn check(&self, server: &Server, story: &[String]) {
        let Some(state) = self.list.as_ref().map(Watch::state) else {
            return;
        };
        let Some(data) = state.data().filter(|_| !state.is_stale()) else {
            return;
        };
        let (rows, path, truth) = match self.is_feed {
            true => (
                data.to_json()["comments"]["edges"].take(),
                "/node/body",
                server.comments.clone(),
            ),
            false => (
                data.to_json()["users"].take(),
                "/name",
                server.users.iter().map(|user| user.1).collect(),
            ),
        };
        let number = |row: &Value| row.pointer(path)?.as_str()?.parse().ok();
        let shown: Vec<usize> = rows.as_array().unwrap().iter().flat_map(number).collect();
        assert!(
            truth.starts_with(&shown),
            "{story:?}: {shown:?} is not {truth:?}"
        );
    }
}

fn play(seed: u64, tab_count: usize, options: Options) {
    static PARSED: LazyLock<Documents> = LazyLock::new(|| documents(DOCUMENTS));
    let named = |name: &str| PARSED.operation(name, ()).unwrap();
    let on_list = |name: &str| PARSED.operation(name, json!({"lists": [LIST]})).unwrap();
    let mut rng = Rng::with_seed(seed);
    let mut below = |bound: usize| rng.usize(..bound);
    let mut is_held = false;
    let mut server = Server {
        comments: (0..20).rev().collect(),
        users: (0..20).map(|n| (n, n)).collect(),
    };
    let (network, storage) = (ScriptedNetwork::new(), MemoryStorage::new());
    let start = || {
        (
            Process::on(network.clone(), storage.reopen(), options),
            Vec::<Screen>::new(),
        )
    };
    let mut tabs: Vec<_> = (0..tab_count).map(|_| start()).collect();
    let mut story = vec![format!("seed {seed}")];
    for new in 100..130 {
        let at = below(tab_count);
        let (tab, screens) = &mut tabs[at];
        let list = screens.last().and_then(|screen| screen.list.as_ref());
        let mut _reply = None;
        // What a slow tab has yet to write, no other can know.
        let step = match below(if tab_count == 1 { 19 } else { 15 }) {
            0..=2 => {
                let is_feed = below(2) == 0;
                let policies = [FetchPolicy::StoreOrNetwork, FetchPolicy::StoreAndNetwork];
                let policy = policies[below(4) / 3];
                let query = tab
                    .env
                    .watch_with(named(if is_feed { "Feed" } else { "People" }), policy);
                screens.push(Screen {
                    query,
                    is_feed,
                    list: None,
                });
                if is_feed {
                    "open the feed"
                } else {
                    "open the people"
                }
            }
            3 | 4 => {
                _reply = list.map(|list| list.load_next(2));
                "page"
            }
            5 => {
                _reply = list.map(Watch::refetch);
                "refetch"
            }
            6 => {
                screens.clear();
                tab.env.collect().unwrap();
                "close"
            }
            7 => {
                is_held = false;
                tab.storage.recover();
                tab.storage.release();
                network.run(tab.env.flush()).unwrap();
                tab.storage.kill();
                tabs[at] = start();
                "restart"
            }
            8 => {
                server.comments.insert(0, new);
                let payload = json!({"addComment": {"edge": comment_edge(new)}});
                tab.commit(&on_list("Add"), response(payload));
                "add"
            }
            9 => {
                let id = format!("c{}", server.comments.remove(below(4)));
                let payload = json!({"removeComment": {"removedId": id}});
                tab.commit(&on_list("Remove"), response(payload));
                "remove"
            }
            10 => {
                let renamed = &mut server.users[below(4)];
                renamed.1 = new;
                let payload = json!({"rename": {"user": user(*renamed)}});
                tab.commit(&named("Rename"), response(payload));
                "rename"
            }
            11 => {
                let id = format!("d{}", server.users.remove(below(4)).0);
                tab.edit(|tx| {
                    let lists = tx.connections("client:root", "D_users");
                    (lists.iter()).try_for_each(|list| tx.delete_edge(list, &id).map(drop))
                });
                "leave"
            }
            12 => {
                server.comments.insert(0, new);
                let by_type = below(2) == 0;
                tab.edit(|tx| {
                    if by_type {
                        tx.invalidate_type("Comment")
                    } else {
                        tx.invalidate("p1")
                    };
                    Ok(())
                });
                if by_type {
                    "invalidate type"
                } else {
                    "invalidate"
                }
            }
            13 => {
                let id = format!("c{}", server.comments.remove(below(4)));
                tab.edit(|tx| tx.delete(&id));
                "delete"
            }
            14 => {
                let _count = tab.env.watch_with(named("Count"), FetchPolicy::StoreOnly);
                network.settle();
                "count"
            }
            15 => {
                is_held = true;
                tab.storage.hold();
                "hold"
            }
            16 => {
                tab.storage.fail("locked");
                "fail"
            }
            _ => {
                is_held = false;
                tab.storage.recover();
                tab.storage.release();
                "release"
            }
        };
        story.push(format!("{at} {step}"));
        for is_at_rest in [false, true] {
            network.settle();
            for (tab, screens) in &mut tabs {
                tab.storage.step();
                network.settle();
                tasuki_testkit::assert_invariants(&tab.env);
                for screen in screens {
                    screen.follow(&tab.env, &story);
                    screen.check(&server, &story);
                    server.serve(&network);
                    let shown = screen.list.iter().chain([&screen.query]).map(Watch::state);
                    for state in shown.filter(|_| is_at_rest && !is_held) {
                        let is_done = !state.is_loading() && !state.is_stale();
                        assert!(
                            is_done && state.data().is_some(),
                            "{story:?}: {}",
                            describe(&state)
                        );
                    }
                }
            }
        }
    }
}

const ROOMY: Options = |builder| builder.release_buffer(0);
const CRAMPED: Options = |builder| builder.release_buffer(0).cache_limit(2500);

const SEEDS: Range<u64> = 0..25;

#[test]
fn rule_4_a_tab_shows_nothing_wrong_as_fresh() {
    SEEDS.for_each(|seed| play(seed, 1, ROOMY));
}

#[test]
fn rule_6_nor_does_one_whose_cache_is_too_small() {
    SEEDS.for_each(|seed| play(seed, 1, CRAMPED));
}

#[test]
fn rule_10_nor_do_two() {
    SEEDS.for_each(|seed| play(seed, 2, ROOMY));
}

#[test]
fn rule_10_nor_do_two_whose_cache_is_too_small() {
    let tiny: Options = |builder| builder.release_buffer(0).cache_limit(600);
    SEEDS.for_each(|seed| play(seed, 2, CRAMPED));
    SEEDS.for_each(|seed| play(seed, 2, tiny));
}
