//! One of each shape that pruning tells apart. The schema, the queries and the server all follow it.

use std::sync::LazyLock;

use serde_json::Value;
use tasuki::{Documents, Schema, Snapshot};

/// Each object type, and its fields as the schema declares them.
pub const OBJECTS: &[(&str, &[&str])] = &[
    (
        "Query",
        &[
            "version: String",
            "me: User",
            "user(id: ID!): User",
            "viewer: Viewer",
            "search(size: Int): [Found]",
            "weather: Geo",
            "latest: Post",
        ],
    ),
    ("Viewer", &["unread: String", "actor: Actor"]),
    (
        "User",
        &[
            "name: String",
            "bio: String",
            "avatar(size: Int): Image",
            "address: Address",
            "homes: [Address]",
            "bestFriend: User",
            "friends(size: Int): [User]",
            "pinned: Post",
            "payment: Payment",
        ],
    ),
    ("Bot", &["name: String", "owner: User"]),
    (
        "Post",
        &[
            "title: String",
            "author: Actor",
            "comments(first: Int, after: String): CommentConnection",
        ],
    ),
    (
        "Comment",
        &["body: String", "mood: String", "author: Actor"],
    ),
    ("Ad", &["text: String", "target: User"]),
    ("Image", &["url: String", "alt: String"]),
    (
        "Address",
        &["city: String", "geo: Geo", "residents: [User]"],
    ),
    ("Geo", &["lat: String", "lon: String"]),
    ("Due", &["amount: String"]),
    ("Paid", &["date: String", "by: User"]),
    (
        "CommentConnection",
        &[
            "total: String",
            "edges: [CommentEdge]",
            "pageInfo: PageInfo",
        ],
    ),
    ("CommentEdge", &["cursor: String", "node: Comment"]),
    ("PageInfo", &["endCursor: String", "hasNextPage: Boolean"]),
];

/// The types that have ids. Each has the records `User0`, `User1` and so on.
pub const RECORDS: [&str; 4] = ["User", "Bot", "Post", "Comment"];
pub const RECORDS_OF_A_TYPE: usize = 3;

const OTHER_TYPES: &str = "type Mutation { touch: String }
    interface Actor { id: ID! name: String }
    union Found = User | Post | Ad
    union Payment = Due | Paid";

const COMPUTED_FIELDS: &str = r#"extend type User {
    initial: String @computed(from: "Initial")
    picture(size: Int): String @computed(from: "Picture")
    circle: String @computed(from: "Circle")
}"#;

const INPUTS: &str = "fragment Initial on User { ownName: name }
    fragment Picture on User { sized: avatar(size: $size) { url } }
    fragment Circle on User { initial closest: bestFriend { initial } }";

#[derive(Clone, Copy)]
pub struct FieldType {
    pub name: &'static str,
    pub takes_size: bool,
    pub ty: &'static str,
    pub is_list: bool,
}

pub fn fields(ty: &str) -> Vec<FieldType> {
    let declared = match OBJECTS.iter().find(|(name, _)| *name == ty) {
        Some((_, fields)) => *fields,
        None if ty == "Actor" => &["name: String"],
        None => &[],
    };
    let parse = |declared: &&'static str| {
        let (call, ty) = declared.rsplit_once(": ").unwrap();
        FieldType {
            name: call.split('(').next().unwrap(),
            takes_size: call.contains("size"),
            ty: ty.trim_matches(['[', ']']),
            is_list: ty.starts_with('['),
        }
    };
    declared.iter().map(parse).collect()
}

/// The object types that `ty` stands for; none for a scalar.
pub fn members(ty: &'static str) -> Vec<&'static str> {
    match ty {
        "Actor" => vec!["User", "Bot"],
        "Found" => vec!["User", "Post", "Ad"],
        "Payment" => vec!["Due", "Paid"],
        "String" | "Boolean" => Vec::new(),
        _ => vec![ty],
    }
}

pub fn has_ids(ty: &'static str) -> bool {
    members(ty).iter().all(|member| RECORDS.contains(member))
}

pub fn compile(text: &str) -> Documents {
    static SCHEMA: LazyLock<Schema> = LazyLock::new(|| {
        let objects = OBJECTS.iter().map(|(name, fields)| {
            let is_actor = members("Actor").contains(name);
            let interfaces = if is_actor { "implements Actor" } else { "" };
            let id = if RECORDS.contains(name) {
                "id: ID!"
            } else {
                ""
            };
            format!("type {name} {interfaces} {{ {id} {} }}\n", fields.join(" "))
        });
        let server = String::from_iter(objects) + OTHER_TYPES;
        let builder = Schema::builder().source("server", &server);
        (builder.client_source("client", COMPUTED_FIELDS).build()).unwrap()
    });
    let documents = Documents::parse(&SCHEMA, &format!("{text} {INPUTS}"));
    let documents = documents.unwrap_or_else(|errors| panic!("{errors}"));
    let quote = |inputs: &Snapshot, _: &Value| Ok(inputs.to_json().to_string().into());
    let give = |documents: Documents, name| documents.compute(name, quote).unwrap();
    ["Initial", "Picture", "Circle"]
        .into_iter()
        .fold(documents, give)
}
