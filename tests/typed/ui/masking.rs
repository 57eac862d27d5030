tasuki::graphql! {
    fragment Row on User { name }
    query Me { me { age ...Row } }
}

fn peek(me: me::Me) {
    let _ = me.name;
}

fn guess() {
    let _ = Me::draft().me(|me| me.name("Ann"));
}

fn main() {}
