//! The issues that the tracker starts with: the backlog of an imaginary map viewer.

use super::model::Label::{self, Bug, Docs, Feature, Performance};
use super::model::Tracker;

const STARRED: [i32; 4] = [7, 17, 21, 24];

/// Oldest first.
#[rustfmt::skip]
const ISSUES: [(Label, &str, &str); 24] = [
    (Docs, "Write a getting-started page", "Show a map with one marker in ten lines."),
    (Feature, "Zoom with the keyboard", "Plus and minus should zoom, and the arrow keys should pan."),
    (Bug, "Scale bar is wrong near the poles", "It uses the width of a degree at the equator."),
    (Performance, "Decode tiles off the main thread", "A fast pan drops frames while tiles are decoded."),
    (Feature, "Import GPX tracks", "Dropping a file on the map should draw its tracks and waypoints."),
    (Bug, "Markers drift during a pinch", "They follow the old zoom level until the gesture ends."),
    (Feature, "Keep tiles for offline use", "Choose an area and a range of zoom levels, and store them."),
    (Docs, "List the supported projections", "Only Web Mercator is mentioned."),
    (Bug, "Routes break at the date line", "A line from 179°E to 179°W goes the long way round."),
    (Performance, "Cluster markers incrementally", "Adding one marker clusters all of them again."),
    (Feature, "Add a dark style", "It should follow the system's colour scheme."),
    (Bug, "Search ignores accents only one way", "\"Zurich\" finds Zürich, but \"Zürich\" does not find Zurich."),
    (Docs, "Explain the tile cache's limits", "Say how large it grows and what is evicted first."),
    (Feature, "Measure distances on the map", "Each click should add a point and show the running total."),
    (Bug, "Attribution overlaps the scale bar", "It happens below a width of 360 pixels."),
    (Performance, "Reuse buffers between frames", "Each frame allocates a vertex buffer for every visible tile."),
    (Feature, "Share a link to the current view", "Keep the centre, zoom and layers in the address."),
    (Docs, "Document the style format", "Every property needs its type, its default and a picture."),
    (Bug, "A </script> or <!-- in a place name breaks popups", "Names are text, and must be shown 100% as they were typed."),
    (Feature, "Show an elevation profile for routes", "Hovering over the profile should mark the point on the map."),
    (Performance, "Prefetch tiles in the direction of a pan", "The leading edge stays blank for a moment on slow connections."),
    (Bug, "Compass points south after rotating twice", "The bearing is not wrapped at 360 degrees."),
    (Docs, "Add an example with a custom layer", "A heat map would show both the data and the drawing side."),
    (Bug, "Labels flicker while zooming", "Street names vanish for a frame each time that the zoom level crosses a whole number.\n\nCollisions are worked out for each tile as it arrives, so a label is removed with its old tile before the new one has placed it. Keeping the old placement until all visible tiles are in should hold them still."),
];

pub fn tracker() -> Tracker {
    let mut tracker = Tracker::default();
    for (label, title, body) in ISSUES {
        let issue = tracker.add(title, body, label);
        issue.starred = STARRED.contains(&issue.number);
    }
    tracker
}
