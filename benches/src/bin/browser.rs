//! The workloads as WebAssembly, for `peers/chromium.js` to call.

#[cfg(target_arch = "wasm32")]
mod exports {
    use std::path::Path;

    use tasuki_benches::Timer;
    use tasuki_benches::data::Issues;
    use tasuki_benches::data::rows::ROWS;
    use tasuki_benches::workloads::{Setup, named};
    use wasm_bindgen::prelude::{JsError, wasm_bindgen};

    /// A workload's nanoseconds. `input` is an `Input` as JSON.
    #[wasm_bindgen]
    pub fn measure(workload: &str, input: &str, runs: Option<usize>) -> Result<f64, JsError> {
        try_measure(workload, input, runs).map_err(|error| JsError::new(&format!("{error:#}")))
    }

    fn try_measure(workload: &str, input: &str, runs: Option<usize>) -> anyhow::Result<f64> {
        let setup = Setup {
            issues: Issues::new(serde_json::from_str(input)?)?,
            rows: ROWS,
            timer: runs.map_or(Timer::MEDIAN, Timer::runs),
            // Only `memory` starts that program, and it is not run in a browser.
            heap: Path::new(""),
        };
        Ok(named(workload)?.measure(&setup)?.amount())
    }
}

fn main() {}
