use tasuki::{Watch, graphql};

graphql! {
    fragment Plain on Post { title }
    fragment Unpaged on Post @refetchable(queryName: "Again") { title }
}

fn refetch(plain: Watch<Plain>) {
    let _ = plain.refetch_with(Default::default());
}

fn page(plain: Watch<Plain>, unpaged: Watch<Unpaged>) {
    let _ = plain.load_next(10);
    let _ = unpaged.load_previous(10);
}

fn main() {}
