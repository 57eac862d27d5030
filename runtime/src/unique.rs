//! Random numbers, and names that no other process or run will make.

/// How many characters [`token`] gives.
pub(crate) const TOKEN_LENGTH: usize = 32;

/// Lower-case hex digits. They are unique, but no secret.
pub(crate) fn token() -> String {
    let [a, b, c, d] = [(); 4].map(|()| random());
    format!("{a:08x}{b:08x}{c:08x}{d:08x}")
}

/// The standard library seeds its hashers from the system, and no two have the same keys.
#[cfg(not(target_arch = "wasm32"))]
pub(crate) fn random() -> u32 {
    use std::hash::{BuildHasher, RandomState};

    // A forked child inherits its parent's keys.
    RandomState::new().hash_one(std::process::id()) as u32
}

#[cfg(target_arch = "wasm32")]
pub(crate) fn random() -> u32 {
    (js_sys::Math::random() * f64::from(u32::MAX)) as u32
}
