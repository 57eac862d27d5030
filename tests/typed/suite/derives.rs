//! `#[derive(..)]`, and the enums and input objects that are declared apart.

use std::collections::{BTreeSet, HashSet};

use serde_json::{from_value, json, to_value};
use tasuki::{ErrorKind, Maybe, SchemaEnum, graphql};
use tasuki_typed_tests::UserRow;

use crate::{holding, read, variables};

graphql! {
    /// How the app looks.
    #[derive(Ord, FromStr, Serialize, Deserialize)]
    enum Theme;
    #[derive(Serialize, Deserialize)]
    input Where;
    #[derive(Serialize, Deserialize)]
    input Lookup;
}

#[test]
fn data_goes_through_serde_with_graphqls_keys() {
    graphql! {
        #[derive(Serialize, Deserialize)]
        fragment Aged on User { age }
        /// A comment and an attribute may come in either order.
        #[derive(serde::Serialize, serde::Deserialize)]
        query Saved {
            viewer { settings { theme extra } }
            me { bestFriend { name @catch } nicknames ...Aged @relay(mask: false) ... @defer { score } }
            search(text: "") { ... on Ad { text } }
        }
    }
    let viewer = json!({"settings": {"theme": "SEPIA", "extra": {"a": [1]}}});
    let me = json!({"id": "u1", "bestFriend": {"id": "u2", "name": "Bo"}, "nicknames": ["A", null], "age": 3});
    let search = json!([{"__typename": "Ad", "text": "t"}, {"__typename": "Tag", "id": "t1"}]);
    let data = read(Saved, json!({"viewer": viewer, "me": me, "search": search}));

    let saved = to_value(&data).unwrap();
    let me = json!({"bestFriend": {"name": {"Ok": "Bo"}}, "nicknames": ["A", null], "aged": {"age": 3}, "score": "Pending"});
    assert_eq!(
        saved,
        json!({"viewer": viewer, "me": me, "search": [{"Ad": {"text": "t"}}, {"Other": "Tag"}]})
    );
    assert_eq!(from_value::<saved::Data>(saved).unwrap(), data);
}

#[test]
fn variables_go_through_serde_as_they_are_sent() {
    graphql! {
        use Where;
        use Lookup;
        #[derive(Serialize, Deserialize)]
        r#"query Things($where: Where, $lookUp: Lookup, $page: Int! = 1) {
            things(where: $where, by: $lookUp, page: $page) { id }
        }"#
    }
    let condition = Where::new()
        .not(Where::new().new_(None))
        .r#in([r#where::Kind::_1]);
    let query = Things::new()
        .r#where(condition)
        .look_up(Lookup::Id("t".into()))
        .page(2);
    let saved = to_value(&query).unwrap();
    assert_eq!(saved, variables(&query));
    assert_eq!(from_value::<Things>(saved).unwrap(), query);
    assert_eq!(to_value(Things::new()).unwrap(), json!({}));
    assert_eq!(
        from_value::<Things>(json!({"where": null}))
            .unwrap()
            .r#where,
        Maybe::Null
    );
}

#[test]
fn data_and_variables_can_be_keys() {
    graphql! {
        #[derive(Ord, Hash)]
        query Sorted($order: Order) { me { friends(order: $order) { age nicknames } } }
        #[derive(Eq, Hash)]
        query Rows { me { ...UserRow } }
    }
    let friend = |id: &str, age: i32| json!({"id": id, "age": age, "nicknames": ["A"]});
    let me = json!({"id": "u1", "friends": [friend("a", 9), friend("b", 2), friend("c", 9)]});
    let friends = read(Sorted::new(), json!({"me": me}))
        .me
        .unwrap()
        .friends
        .unwrap();
    let sorted = BTreeSet::from_iter(friends.iter().flatten());
    assert_eq!(
        Vec::from_iter(sorted.iter().map(|f| f.age)),
        [Some(2), Some(9)]
    );
    assert_eq!(friends.iter().collect::<HashSet<_>>().len(), 2);
    assert!(
        Sorted::new().order(sorted::Order::Newest) < Sorted::new().order(sorted::Order::Oldest)
    );

    let env = holding(Rows, json!({"me": {"id": "u1"}}));
    assert_eq!(
        HashSet::from([env.read(Rows).unwrap(), env.read(Rows).unwrap()]).len(),
        1
    );
}

#[test]
fn an_enum_lists_its_values_and_parses_only_those() {
    assert_eq!(Theme::VALUES, [Theme::Light, Theme::Dark]);
    assert_eq!("DARK".parse::<Theme>().unwrap(), Theme::Dark);
    let error = Theme::parse("dark").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Decode);
    assert_eq!(error.to_string(), "`dark` is not one of LIGHT, DARK");
}

#[test]
fn without_a_derive_the_user_may_implement_the_trait() {
    graphql! {
        enum Order;
        query Own($order: Order) { me { friends(order: $order) { id } } }
    }
    impl std::str::FromStr for Order {
        type Err = ();

        fn from_str(text: &str) -> Result<Self, ()> {
            Self::parse(&text.to_uppercase()).map_err(drop)
        }
    }
    let query = Own::new().order("newest".parse::<Order>().unwrap());
    assert_eq!(variables(query), json!({"order": "NEWEST"}));
}
