//! A comparison as a bar chart.

use std::fmt::{self, Display, Formatter};

use super::{Comparison, Lead, Platform};

const WIDTH: usize = 920;
const TOP: usize = 76;
const HEADING: usize = 50;
const ROW: usize = 42;
/// Where the axis starts and ends.
const PLOT: (f64, f64) = (320.0, 670.0);
const STYLE: &str = "text{font-family:system-ui,-apple-system,'Segoe UI',Helvetica,Arial,sans-serif;fill:#1f2328}\
    .title{font-size:21px;font-weight:700}.heading{font-size:16px;font-weight:700;fill:#2563c9}\
    .strong{font-size:14px;font-weight:600}\
    .note{font-size:12px;fill:#59636e}.end{text-anchor:end}.middle{text-anchor:middle}";

/// Displays as an SVG image, with a bar for each ratio on a logarithmic axis.
#[derive(Debug)]
pub struct Chart<'a>(pub &'a Comparison);

/// The powers of ten at the ends of the axis.
struct Axis(f64, f64);

impl Axis {
    fn fitting<'a>(leads: impl Iterator<Item = &'a Lead<'a>> + Clone) -> Self {
        let powers = || {
            leads
                .clone()
                .map(|lead| lead.ratio.log10().clamp(-6.0, 9.0))
        };
        Self(
            powers().fold(0.0, f64::min).floor(),
            powers().fold(1.0, f64::max),
        )
    }

    fn x(&self, ratio: f64) -> f64 {
        let share = (ratio.log10() - self.0) / (self.1 - self.0);
        (PLOT.0 + share.clamp(0.0, 1.0) * (PLOT.1 - PLOT.0)).round()
    }
}

impl Display for Chart<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut groups = vec![
            ("An application, native", self.0.app_leads(Platform::Native)),
            (
                "An application, in Chromium",
                self.0.app_leads(Platform::Browser),
            ),
            ("The store alone, native", self.0.store_leads()),
        ];
        groups.retain(|(_, leads)| !leads.is_empty());
        let leads = groups.iter().flat_map(|(_, leads)| leads);
        let axis = Axis::fitting(leads.clone());
        let height = TOP + HEADING * groups.len() + ROW * leads.count() + 24;
        writeln!(
            f,
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" role="img">
<title>tasuki beside the fastest of Relay, Apollo Client and Graphcache</title>
<style>{STYLE}</style>
<rect x=".5" y=".5" width="{}" height="{}" rx="12" fill="#fff" stroke="#d1d9e0"/>
<text class="title" x="28" y="44">How many times faster, or smaller, than the best peer</text>
<text class="note" x="28" y="66">tasuki beside Relay, Apollo Client and Graphcache, in one run on the same bytes. The scale is logarithmic.</text>"##,
            WIDTH - 1,
            height - 1,
        )?;
        let mut top = TOP;
        for (heading, leads) in &groups {
            group(f, &axis, top + HEADING, heading, leads)?;
            top += HEADING + ROW * leads.len();
        }
        writeln!(f, "</svg>")
    }
}

/// Draws bars from `top` down, and their heading and the axis above it.
fn group(
    f: &mut Formatter<'_>,
    axis: &Axis,
    top: usize,
    heading: &str,
    leads: &[Lead<'_>],
) -> fmt::Result {
    let (bottom, right, y) = (top + ROW * leads.len(), WIDTH - 28, top - 10);
    writeln!(
        f,
        r#"<text class="heading" x="28" y="{y}">{heading}</text><text class="note end" x="{right}" y="{y}">tasuki / peer</text>"#
    )?;
    for top in (top..bottom).step_by(2 * ROW) {
        let width = WIDTH - 32;
        writeln!(
            f,
            r##"<rect x="16" y="{top}" width="{width}" height="{ROW}" rx="6" fill="#f6f8fa"/>"##
        )?;
    }
    for power in axis.0 as i32..=axis.1 as i32 {
        let ratio = 10f64.powi(power);
        let x = axis.x(ratio);
        let colour = if power == 0 { "#59636e" } else { "#dfe4ea" };
        writeln!(
            f,
            r#"<path d="M{x} {top}V{bottom}" stroke="{colour}"/><text class="note middle" x="{x}" y="{y}">{ratio}×</text>"#
        )?;
    }
    for (index, lead) in leads.iter().enumerate() {
        bar(f, axis, top + ROW * index, lead)?;
    }
    Ok(())
}

fn bar(f: &mut Formatter<'_>, axis: &Axis, top: usize, lead: &Lead<'_>) -> fmt::Result {
    let (even, end) = (axis.x(1.0), axis.x(lead.ratio));
    let (left, width, label) = (even.min(end), (end - even).abs(), even.max(end) + 8.0);
    let colour = if lead.ratio >= 1.0 {
        "#2563c9"
    } else {
        "#818b98"
    };
    let (workload, ours, right) = (lead.outcome.workload, lead.outcome.ours, WIDTH - 28);
    writeln!(
        f,
        r#"<g transform="translate(0 {top})">
<text class="strong" x="28" y="18">{}</text><text class="note" x="28" y="34">{}</text>
<rect x="{left}" y="11" width="{width}" height="20" rx="3" fill="{colour}"/><text class="strong" x="{label}" y="26">{}</text>
<text class="strong end" x="{right}" y="18">{ours}</text><text class="note end" x="{right}" y="34">{} {}</text>
</g>"#,
        workload.name,
        workload.about,
        lead.times(),
        lead.peer,
        lead.theirs,
    )
}
