use tasuki::graphql;

graphql! {
    query Misspelt($id: ID!, $order: Ordr) {
        user(di: $id) { nmae friends(limit: -1.5, order: NEWST) { name @includ(if: true) } }
        node(id: $ib) { ... on Usr { name } }
    }
}

graphql! { query Syntax { me { name(: 1) } } }

graphql! { query Merge { me { name: age name } } }

graphql! { fragment Loop on User { bestFriend { ...Loop } } }

graphql!("query Text {
    me { nmae }
}");

fn main() {}
