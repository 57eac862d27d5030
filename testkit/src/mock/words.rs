//! What made-up text is made of.

pub(super) const FIRST_NAMES: &[&str] = &[
    "Ada", "Amara", "Bruno", "Chen", "Dalia", "Elif", "Farid", "Greta", "Hana", "Ivo", "Jonas",
    "Kenji", "Lucia", "Mateo", "Nadia", "Omar", "Priya", "Quinn", "Rosa", "Sven", "Tariq", "Uma",
    "Vera", "Wen", "Yuki", "Zoe",
];

pub(super) const LAST_NAMES: &[&str] = &[
    "Abara", "Berg", "Costa", "Dubois", "Eriksen", "Fischer", "Garcia", "Haddad", "Ito", "Jansen",
    "Kim", "Lopez", "Mori", "Novak", "Okafor", "Patel", "Rossi", "Silva", "Tanaka", "Varga",
    "Walsh", "Yilmaz", "Zhang",
];

pub(super) const ADJECTIVES: &[&str] = &[
    "amber", "brisk", "calm", "clever", "distant", "early", "gentle", "golden", "hidden", "little",
    "lively", "misty", "narrow", "northern", "open", "patient", "quiet", "rapid", "round",
    "silver", "steady", "sunny", "tidy", "warm", "wild",
];

pub(super) const NOUNS: &[&str] = &[
    "anchor", "bridge", "canyon", "comet", "compass", "engine", "forest", "garden", "harbor",
    "island", "journey", "lantern", "market", "meadow", "orchard", "pebble", "relay", "river",
    "signal", "station", "summit", "tower", "trail", "valley", "window", "workshop",
];

pub(super) const VERBS: &[&str] = &[
    "circles", "crosses", "faces", "finds", "follows", "greets", "guards", "joins", "lights",
    "meets", "passes", "reaches", "shelters",
];

/// Each with its country and that country's code.
pub(super) const CITIES: &[[&str; 3]] = &[
    ["Accra", "Ghana", "GH"],
    ["Bergen", "Norway", "NO"],
    ["Hakone", "Japan", "JP"],
    ["Lima", "Peru", "PE"],
    ["Lyon", "France", "FR"],
    ["Nairobi", "Kenya", "KE"],
    ["Perth", "Australia", "AU"],
    ["Porto", "Portugal", "PT"],
    ["Pune", "India", "IN"],
    ["Toronto", "Canada", "CA"],
];

/// The last words of the names of types whose `name` is a person's.
pub(super) const PEOPLE: &[&str] = &[
    "account",
    "actor",
    "author",
    "character",
    "contact",
    "customer",
    "employee",
    "human",
    "member",
    "owner",
    "person",
    "player",
    "profile",
    "student",
    "user",
    "viewer",
];
