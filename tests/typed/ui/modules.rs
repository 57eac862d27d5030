use tasuki::graphql;

mod inbox {}

graphql! { query Inbox { viewer { unread } } }

graphql! {
    fragment UserRow on User { name }
    fragment User_row on User { age }
}

fn main() {
    let _ = (Inbox, UserRow::on("u1"), User_row::on("u1"));
}
