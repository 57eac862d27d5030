//! The benchmarks of tasuki. `docs/performance.md` describes them and their commands.

pub mod command;
pub mod compare;
pub mod data;
mod figure;
mod meter;
mod probe;
#[cfg(not(target_arch = "wasm32"))]
pub mod pruning;
pub mod scale;
#[cfg(not(target_arch = "wasm32"))]
pub mod storage;
mod timer;
pub mod workloads;

pub use figure::Figure;
pub use meter::Meter;
pub use timer::Timer;
