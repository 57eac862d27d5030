//! `cargo run -p tasuki-example-egui --features window [FILE]`
//!
//! It keeps its data between runs: in `FILE`, or else in the user's cache folder.
//! A debug build prints the address of its inspector.

use std::path::PathBuf;
use std::time::Duration;

use tasuki_egui::Client;
use tasuki_egui::tasuki::Environment;
use tasuki_storage::Sqlite;

struct App(Client);

impl eframe::App for App {
    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        tasuki_example_egui::page(ui, &self.0);
    }
}

fn main() -> eframe::Result {
    let network = tasuki_example_planets::network(Duration::from_millis(600));
    let in_cache_folder = || {
        dirs::cache_dir()
            .unwrap_or_default()
            .join("tasuki-planets.db")
    };
    let file = (std::env::args_os().nth(1)).map_or_else(in_cache_folder, PathBuf::from);
    let builder = Environment::builder();
    #[cfg(debug_assertions)]
    let builder = builder.observer(tasuki_inspector::Inspector::new());
    let env = builder
        .network(network)
        .storage(Sqlite::open(file))
        .on_storage_error(|error| eprintln!("{error}"))
        .build();
    let options = eframe::NativeOptions {
        viewport: egui::ViewportBuilder::default().with_inner_size([600.0, 500.0]),
        ..Default::default()
    };
    eframe::run_native(
        "Planets",
        options,
        Box::new(|creation| {
            tasuki_example_egui::install_style(&creation.egui_ctx);
            Ok(Box::new(App(Client::new(&creation.egui_ctx, env.clone()))))
        }),
    )?;
    // The last click may still be on its way to the file. A failure has been printed.
    _ = futures_executor::block_on(env.flush());
    Ok(())
}
