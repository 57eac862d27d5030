use tasuki::graphql;

graphql! { fragment Name on User { name } }
graphql! { #[derive(Serialise)] query Misspelt { version } }
graphql! { query Inside { #[derive(Eq)] version } }
graphql! { #[derive(Serialize)] query Masked { me { ...Name } } }
graphql! { #[derive(ToDraft)] fragment Nameless on User { bestFriend { name } } }
graphql! { #[derive(ToDraft)] fragment Typeless on Post { author { id } } }
graphql! { enum Filter; }
graphql! { input Filtre; }

fn main() {}
