//! `cargo run -p tasuki-example-dioxus --features liveview`, then open the address that it prints.

fn main() {
    dioxus_liveview::launch::launch(tasuki_example_dioxus::app, Vec::new(), Vec::new());
}
