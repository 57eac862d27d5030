//! `cargo run -p tasuki-example-egui --features window`

use std::time::Duration;

use tasuki_egui::Client;
use tasuki_egui::tasuki::Environment;

struct App(Client);

impl eframe::App for App {
    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        egui::CentralPanel::default().show(ui, |ui| tasuki_example_egui::page(ui, &self.0));
    }
}

fn main() -> eframe::Result {
    let network = tasuki_example_planets::network(Duration::from_millis(600));
    let env = Environment::builder().network(network).build();
    let options = eframe::NativeOptions {
        viewport: egui::ViewportBuilder::default().with_inner_size([480.0, 300.0]),
        ..Default::default()
    };
    eframe::run_native(
        "Planets",
        options,
        Box::new(|creation| Ok(Box::new(App(Client::new(&creation.egui_ctx, env))))),
    )
}
