mod row {
    tasuki::graphql! { fragment UserRow on User { name } }
}

tasuki::graphql! { query Me { me { ...UserRow } } }

fn main() {}
