//! Computed fields, typed from their functions to their readers.

use serde_json::{Value, json};
use tasuki::{List, Str, graphql};

use crate::{holding, read, text};

pub mod inputs {
    use std::sync::Arc;

    use serde_json::Value;
    use tasuki::{Str, graphql};

    graphql! { fragment Greeting on User { name } }

    impl Greeting {
        fn compute(
            &self,
            salute: Str,
            order: Option<greeting::Order>,
            near: Option<Arc<Value>>,
        ) -> Result<String, &'static str> {
            let name = self.name.as_ref().ok_or("nobody to greet")?;
            let near = near.map_or_else(String::new, |near| format!(" at {}", near["lat"]));
            Ok(match order {
                Some(greeting::Order::Oldest) => format!("{name}, {salute}{near}"),
                _ => format!("{salute}, {name}{near}"),
            })
        }
    }
}

graphql! { fragment Letters on User { greeting(salute: "") } }

impl Letters {
    fn compute(&self, skip: Option<List<i32>>) -> Option<Vec<&str>> {
        let is_kept = |index| !skip.iter().flatten().any(|skipped| *skipped == index);
        let letters = self
            .greeting
            .as_ref()?
            .matches(char::is_alphabetic)
            .zip(0..);
        Some(letters.filter(|it| is_kept(it.1)).map(|it| it.0).collect())
    }
}

graphql! { fragment Mood on User { age @required(action: THROW) } }

impl Mood {
    fn compute(&self) -> mood::Theme {
        if self.age < 13 {
            mood::Theme::Light
        } else {
            mood::Theme::Dark
        }
    }
}

fn me(name: Value, age: Value) -> Value {
    json!({"me": {"id": "u1", "name": name, "age": age}})
}

#[test]
fn a_document_selects_it_with_arguments_and_gets_its_type() {
    graphql! {
        query Q($salute: String!) {
            me @required(action: THROW) {
                greeting
                formal: greeting(salute: $salute, order: OLDEST, near: {lat: 1})
                letters(skip: 1)
                mood
            }
        }
    }
    assert!(!text(Q::new("Hello")).contains("salute"));
    let me = read(Q::new("Hello"), me("Ann".into(), 30.into())).me;
    assert_eq!(me.greeting, Some(Str::from("Hi, Ann")));
    assert_eq!(me.formal.as_deref(), Some("Ann, Hello at 1"));
    assert_eq!(
        me.letters
            .unwrap()
            .iter()
            .map(Str::as_str)
            .collect::<String>(),
        "An"
    );
    assert_eq!(me.mood, Some(q::Theme::Dark));
}

#[test]
fn where_errors_are_handled_a_non_null_one_is_no_option() {
    graphql! { query Q { me @required(action: THROW) { greeting @catch mood @catch letters } } }
    let greeting: Result<Str, _> = read(Q, me("Ann".into(), 3.into())).me.greeting;
    assert_eq!(greeting.unwrap(), "Hi, Ann");

    let failed = read(Q, me(Value::Null, Value::Null)).me;
    assert_eq!(failed.greeting.unwrap_err()[0].message(), "nobody to greet");
    assert_eq!(
        failed.mood.unwrap_err()[0].message(),
        "a @required field is null"
    );
    assert_eq!(failed.letters, None);
}

#[test]
fn data_that_is_written_back_leaves_it_out() {
    graphql! { #[derive(ToDraft)] fragment Row on User { name greeting } }
    graphql! { query Q { me { ...Row } } }
    let env = holding(Q, me("Ann".into(), 3.into()));
    let row = Row::on("u1");
    let draft = env.read(&row).unwrap().to_draft().name("Bob");
    assert_eq!(
        serde_json::to_value(&draft).unwrap(),
        json!({"name": "Bob"})
    );
    env.update(|tx| tx.write(&row, draft)).unwrap();
    assert_eq!(env.read(&row).unwrap().greeting.as_deref(), Some("Hi, Bob"));
}
