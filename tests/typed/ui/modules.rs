use tasuki::graphql;

mod inbox {}

graphql! { query Inbox { viewer { unread } } }

graphql! {
    fragment UserRow on User { name }
    fragment User_row on User { age }
}

graphql! { fragment PostRow on Post { title } }
graphql! { query Post_row { version } }

fn main() {
    let _ = (Inbox, UserRow::on("u1"), User_row::on("u1"));
}
