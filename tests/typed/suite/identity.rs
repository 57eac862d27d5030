//! A union whose members' ids differ in type, so that the text gives each an alias.

use serde_json::json;
use tasuki::{Environment, graphql};

use crate::{holding, text};

graphql! {
    fragment Price on Ticket { price }
    fragment Numbered on Ticket { id }
    query Lost { found { ...Price } }
}

#[test]
fn the_alias_and_a_plain_id_name_one_record() {
    assert!(text(Lost).contains("__Ticket_id: id"));
    for key in ["__Ticket_id", "id"] {
        let env = holding(
            Lost,
            json!({"found": [{"__typename": "Ticket", "price": 5, key: 7}]}),
        );
        assert_eq!(env.read(Price::on("7")).unwrap().price, Some(5), "{key}");
        assert_eq!(env.read(Numbered::on("7")).unwrap().id, Some(7), "{key}");
    }
}

#[test]
fn a_plain_id_in_a_guess_does_too() {
    let env = Environment::default();
    let lost = tasuki::ToOperation::to_operation(&Lost).unwrap().unmasked();
    let guess = json!({"found": [{"__typename": "Ticket", "id": 7, "price": 6}]});
    env.update(|tx| tx.write(&lost, guess)).unwrap();
    assert_eq!(env.read(Price::on("7")).unwrap().price, Some(6));
}
