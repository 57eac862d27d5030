//! Colors, frames and spacing. Nothing here knows of tasuki.

use egui::{
    Align, Button, CentralPanel, Color32, Context, FontId, Frame, Layout, Margin, Painter, Pos2,
    RichText, ScrollArea, Sense, TextStyle, Theme, Ui, pos2, vec2,
};

pub const GOLD: Color32 = Color32::from_rgb(0xee, 0xaa, 0x1e);
pub const ERROR: Color32 = Color32::from_rgb(0xf2, 0x8b, 0x80);
const ACCENT: Color32 = Color32::from_rgb(0xcf, 0x3b, 0x2c);
const PAGE: Color32 = Color32::from_rgb(0x13, 0x14, 0x17);
const CARD: Color32 = Color32::from_rgb(0x1c, 0x1e, 0x22);
const LINE: Color32 = Color32::from_rgb(0x2c, 0x2f, 0x35);
const MUTED: Color32 = Color32::from_rgb(0xa8, 0xac, 0xb5);
const NIGHT: Color32 = Color32::from_rgb(0x1a, 0x1e, 0x33);
const SUN: Color32 = Color32::from_rgb(0xff, 0xd9, 0x8a);

/// Sets the theme and the sizes of text. Call it once, when the app starts.
pub fn install_style(context: &Context) {
    context.set_theme(Theme::Dark);
    context.all_styles_mut(|style| {
        style.text_styles.extend([
            (TextStyle::Heading, FontId::proportional(22.0)),
            (TextStyle::Body, FontId::proportional(15.0)),
            (TextStyle::Button, FontId::proportional(15.0)),
            (TextStyle::Small, FontId::proportional(13.0)),
        ]);
        style.spacing.item_spacing = vec2(12.0, 0.0);
        style.spacing.button_padding = vec2(14.0, 6.0);
        style.visuals.weak_text_color = Some(MUTED);
    });
}

pub fn page(ui: &mut Ui, contents: impl FnOnce(&mut Ui)) {
    let panel = CentralPanel::default().frame(Frame::new().fill(PAGE));
    panel.show(ui, |ui| {
        ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            let margin = Margin::symmetric(24, 20);
            Frame::new().inner_margin(margin).show(ui, contents);
        });
    });
}

pub fn header(ui: &mut Ui, title: &str, subtitle: &str) {
    ui.horizontal(|ui| {
        ui.heading(RichText::new(title).strong());
        ui.weak(subtitle);
    });
    ui.add_space(16.0);
}

/// Draws the night with the Sun at its edge. Gives its painter, and `count` places across it.
pub fn sky(ui: &mut Ui, count: usize) -> (Painter, impl Iterator<Item = Pos2> + use<>) {
    let (response, painter) =
        ui.allocate_painter(vec2(ui.available_width(), 104.0), Sense::hover());
    let night = response.rect;
    let sun = night.left_center() - vec2(16.0, 0.0);
    painter.rect_filled(night, 12, NIGHT);
    painter.circle_filled(sun, 44.0, SUN);
    ui.add_space(14.0);

    let (left, step) = (night.left() + 40.0, (night.width() - 52.0) / count as f32);
    let place = move |index| pos2(left + step * (index as f32 + 0.5), night.center().y);
    (painter, (0..count).map(place))
}

pub fn card(ui: &mut Ui, contents: impl FnOnce(&mut Ui)) {
    let frame = Frame::new().fill(CARD).stroke((1.0, LINE));
    frame.corner_radius(12).show(ui, contents);
}

/// One line of a card, laid out from the left.
pub fn line(ui: &mut Ui, contents: impl FnOnce(&mut Ui)) {
    let margin = Margin::symmetric(16, 0);
    Frame::new().inner_margin(margin).show(ui, |ui| {
        let size = vec2(ui.available_width(), 47.0);
        ui.allocate_ui_with_layout(size, Layout::left_to_right(Align::Center), |ui| {
            ui.set_min_size(size);
            contents(ui);
        });
    });
}

pub fn rule(ui: &mut Ui) {
    let (rect, _) = ui.allocate_exact_size(vec2(ui.available_width(), 1.0), Sense::hover());
    ui.painter().rect_filled(rect, 0, LINE);
}

pub fn primary(text: &str) -> Button<'_> {
    let text = RichText::new(text).color(Color32::WHITE);
    Button::new(text).fill(ACCENT).corner_radius(7)
}

/// A number in a column of fixed width.
pub fn number(ui: &mut Ui, text: String) {
    let size = vec2(62.0, ui.available_height());
    ui.allocate_ui_with_layout(size, Layout::right_to_left(Align::Center), |ui| {
        ui.set_min_size(size);
        ui.weak(text);
    });
}

pub fn tag(ui: &mut Ui, text: &str) {
    let font = TextStyle::Small.resolve(ui.style());
    let text = ui.painter().layout_no_wrap(text.to_owned(), font, MUTED);
    let padding = vec2(9.0, 3.0);
    let (rect, _) = ui.allocate_exact_size(text.size() + 2.0 * padding, Sense::hover());
    ui.painter().rect_filled(rect, 10, LINE);
    ui.painter().galley(rect.min + padding, text, MUTED);
}
