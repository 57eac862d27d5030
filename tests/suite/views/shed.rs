//! A screen with a paginated list of tools, and the responses that fill it.

use serde_json::{Value, json};
use tasuki::{Operation, Schema, Watch};

use super::app::{App, column, data};

pub const SHED: &str = include_str!("../../scenarios/faults/shed.graphql");
pub const LIST: &str = "client:s:__Shed_tools_connection";

pub const TOOLS: &str = r#"
    query Home { shed { ...Tools } }
    fragment Tools on Shed @refetchable(queryName: "More") @argumentDefinitions(
        first: {type: "Int", defaultValue: 2}, after: {type: "String"}, kind: {type: "String"}
    ) {
        tools(first: $first, after: $after, kind: $kind) @connection(key: "Shed_tools") { ROWS }
    }
    mutation Add($lists: [ID!]!) {
        addTool { edge @prependEdge(connections: $lists) { cursor node { id name } } }
    }
    mutation Remove($lists: [ID!]!) { dropTool { goneId @deleteEdge(connections: $lists) } }
    mutation Edit { editTool { id name } }
    subscription Added($lists: [ID!]!) {
        toolAdded { edge @prependEdge(connections: $lists) { cursor node { id name } } }
    }"#;

pub const EDGES: &str = "edges { node { id name } }";

/// The watches of the query and of its list.
pub struct Screen {
    pub home: Watch,
    pub list: Watch,
}

impl App {
    pub fn shed(text: &str) -> Self {
        Self::on(&Schema::parse(SHED).unwrap(), text, |builder| builder)
    }

    /// An app whose list of tools has these selections.
    pub fn tools(rows: &str) -> Self {
        Self::shed(&TOOLS.replace("ROWS", rows))
    }

    /// A mutation or subscription that edits the list.
    pub fn on_list(&self, name: &str) -> Operation {
        self.operation_with(name, json!({"lists": [LIST]}))
    }

    /// Mounts the list of a query that has its data.
    pub fn mount(&self, home: Watch) -> Screen {
        let tools = home.state().data().unwrap()["shed"].fragment("Tools");
        let list = self.env.watch(tools.unwrap());
        Screen { home, list }
    }

    /// Shows `a b`.
    pub fn open(&self) -> Screen {
        let home = self.watch("Home");
        self.answer("Home", home_with(page("a b")));
        self.mount(home)
    }

    /// Shows `a b c d`.
    pub fn open_two_pages(&self) -> Screen {
        let screen = self.open();
        screen.list.load_next(2);
        self.answer("More", more_with(page("c d")));
        screen
    }

    /// Answers every request for the list, and those that follow, from a server that has these tools.
    pub fn serve(&self, ids: &str) {
        let ids: Vec<_> = ids.split_whitespace().collect();
        for _ in 0..20 {
            let Some(call) = self.network.pending().into_iter().next() else {
                return;
            };
            let variables = Value::from(call.request().variables().clone());
            let after = variables["after"]
                .as_str()
                .map(|cursor| &cursor["at-".len()..]);
            let size = variables["first"].as_u64().unwrap_or(2) as usize;
            let rest = ids
                .iter()
                .filter(|id| after.is_none_or(|after| **id > after));
            let rest: Vec<_> = rest.copied().collect();
            let mut tools = page(&rest[..size.min(rest.len())].join(" "));
            tools["pageInfo"]["hasNextPage"] = (rest.len() > size).into();
            let (mut both, more) = (home_with(tools.clone()), more_with(tools));
            both["node"] = more["node"].clone();
            call.respond(json!({"data": both}));
        }
        panic!("the requests do not end");
    }
}

impl Screen {
    #[track_caller]
    pub fn rows(&self) -> String {
        self.edges("/node/id")
    }

    #[track_caller]
    pub fn edges(&self, pointer: &str) -> String {
        column(&data(&self.list)["tools"]["edges"], pointer)
    }

    #[track_caller]
    pub fn assert_fresh(&self) {
        let state = self.list.state();
        let is_fresh = !state.is_stale() && !state.is_loading() && state.error().is_none();
        assert!(is_fresh, "{state:?}");
    }
}

pub fn tool(id: &str) -> Value {
    json!({"__typename": "Tool", "id": id, "name": id.to_uppercase()})
}

pub fn edge(id: &str) -> Value {
    json!({"cursor": format!("at-{id}"), "node": tool(id)})
}

/// A page that has more after it.
pub fn page(ids: &str) -> Value {
    let ids = || ids.split_whitespace();
    json!({
        "edges": ids().map(edge).collect::<Value>(),
        "nodes": ids().map(tool).collect::<Value>(),
        "pageInfo": {"endCursor": ids().next_back().map(|id| format!("at-{id}")), "hasNextPage": true},
    })
}

pub fn shed(mut fields: Value) -> Value {
    fields["id"] = "s".into();
    json!({"shed": fields})
}

pub fn home_with(tools: Value) -> Value {
    shed(json!({"tools": tools}))
}

pub fn more_with(tools: Value) -> Value {
    json!({"node": {"__typename": "Shed", "id": "s", "tools": tools}})
}

pub fn added(id: &str) -> Value {
    json!({"addTool": {"edge": edge(id)}})
}

pub fn removed(id: &str) -> Value {
    json!({"dropTool": {"goneId": id}})
}
