//! `cargo run -p tasuki-example-egui --features window`

use std::time::Duration;

use tasuki_egui::Client;
use tasuki_egui::tasuki::Environment;

struct App(Client);

impl eframe::App for App {
    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        tasuki_example_egui::page(ui, &self.0);
    }
}

fn main() -> eframe::Result {
    let network = tasuki_example_planets::network(Duration::from_millis(600));
    let env = Environment::builder().network(network).build();
    let options = eframe::NativeOptions {
        viewport: egui::ViewportBuilder::default().with_inner_size([600.0, 500.0]),
        ..Default::default()
    };
    eframe::run_native(
        "Planets",
        options,
        Box::new(|creation| {
            tasuki_example_egui::install_style(&creation.egui_ctx);
            Ok(Box::new(App(Client::new(&creation.egui_ctx, env))))
        }),
    )
}
