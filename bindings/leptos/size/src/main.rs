//! A button that picks a user, whose name a typed query and fragment then show.

use leptos::prelude::*;

fn main() {
    mount_to_body(|| {
        let id = RwSignal::new(1);
        let name = name(id);
        view! {
            <button on:click=move |_| *id.write() += 1>"Next"</button>
            <Suspense fallback=|| "Loading…">{name}</Suspense>
        }
    });
}

#[cfg(not(feature = "store"))]
fn name(id: RwSignal<u32>) -> impl IntoView {
    move || Some(format!("User {}", id.get()))
}

#[cfg(feature = "store")]
fn name(id: RwSignal<u32>) -> impl IntoView {
    use tasuki_leptos::tasuki::{Environment, network};
    use tasuki_leptos::{graphql, provide_environment, use_fragment, use_query};

    graphql! { fragment UserName on User { name } }
    graphql! { query Profile($id: ID!) { user(id: $id) { ...UserName } } }

    #[cfg(feature = "http")]
    let network = network::Http::new("/graphql").expect("the URL is valid");
    #[cfg(not(feature = "http"))]
    let network = network::from_fn(|request| async move { Ok(request.text().to_owned().into()) });

    provide_environment(Environment::builder().network(network).build());
    let profile = use_query(move || Profile::new(id.get().to_string()));
    move || {
        let user = use_fragment(profile.get()?.ok()?.user?.user_name);
        Some(move || user.get()?.name.map(String::from))
    }
}
