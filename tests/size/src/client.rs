//! Shows the posts that a user's friends have pinned, and likes each.

use std::hint::black_box;
use std::mem::forget;

use tasuki::network::Http;
use tasuki::{Environment, Ref, graphql};

graphql! {
    fragment Card on Post { title likes liked }
    query Pinned { me { friends(limit: 20) { pinned { ...Card } } } }
    mutation Like($id: ID!) { like(id: $id) { ...Card } }
}

pub fn start() {
    let Ok(http) = Http::new("/graphql") else {
        return;
    };
    let env = Environment::builder().network(http).build();
    forget(env.watch(Pinned).subscribe(move |state| {
        let friends = state
            .data()
            .and_then(|data| data.me.as_ref()?.friends.as_ref());
        for friend in friends.into_iter().flatten().flatten() {
            if let Some(post) = &friend.pinned {
                show(&env, &post.card);
            }
        }
    }));
}

fn show(env: &Environment, card: &Ref<Card>) {
    forget(
        env.watch(card)
            .subscribe(|state| _ = black_box(state.data())),
    );
    let id = card.id().clone();
    let like = env.mutate(Like::new(id.as_str()));
    let like = like.optimistic_update(move |transaction| transaction.set(&id, "liked", true));
    like.send().detach();
}
