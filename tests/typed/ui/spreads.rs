use tasuki::graphql;

graphql! {
    fragment Row on User { name }
    fragment Pals on User @argumentDefinitions(limit: {type: "Int!"}, order: {type: "Order"}) {
        friends(limit: $limit, order: $order) { id }
    }
    fragment Face on User { avatar(size: $size) { url } }
}
graphql! { fragment Card on User { ...Face } }

graphql! { query WrongType { board { ...Row } } }

graphql! { query NoArgument { me { ...Pals } } }

graphql! { query Misspelt { me { ...Pals @arguments(limit: 1, ordr: NEWEST) } } }

graphql! { query WrongLiteral { me { ...Pals @arguments(limit: "1", order: DARK) } } }

graphql! { query WrongVariable($limit: Int) { me { ...Pals @arguments(limit: $limit) } } }

graphql! { query Undefined($sise: Int) { me { ...Card } } }

graphql! { query IllTyped($size: String) { me { ...Card } } }

mod other {
    tasuki::graphql! { fragment Row on User { age } }
}
use other::Row as OtherRow;
graphql! { query Namesakes { me { ...Row ...OtherRow } } }

fn main() {}
