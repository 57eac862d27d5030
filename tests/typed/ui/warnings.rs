#![deny(deprecated)]

tasuki::graphql! {
    query Many { me { friends(limit: 2147483648) { name } } }
    query Old { retired }

    #[allow(deprecated)]
    query Allowed { retired }
}

fn main() {}
