//! Scenarios as tests.

use std::path::Path;

use super::Scenario;
use crate::input;

/// Plays a scenario file, or every `.json` file below a folder, and gives how many it played.
///
/// Each step must give what its `expect` says, and a step without one must give nothing: no result,
/// notification or error. The store's [invariants](crate::assert_invariants) are checked after
/// every step.
///
/// ```
/// let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");
/// assert_eq!(tasuki_testkit::assert_scenarios(folder), 1);
/// ```
///
/// # Panics
/// If there is no scenario, or any fails. The message has the first failing step of each file.
#[track_caller]
pub fn assert_scenarios(path: impl AsRef<Path>) -> usize {
    let files = match input::files(path.as_ref(), &["json"]) {
        Ok(files) => files,
        Err(reason) => panic!("{reason}"),
    };
    let failures = Vec::from_iter(files.iter().filter_map(|file| play(file).err()));
    assert!(
        failures.is_empty(),
        "{} of {} scenarios failed\n\n{}\n\n`tasuki replay FILE` shows every step of one.",
        failures.len(),
        files.len(),
        failures.join("\n\n"),
    );
    files.len()
}

fn play(file: &Path) -> Result<(), String> {
    let scenario = Scenario::open(file).map_err(|error| error.to_string())?;
    let playback = scenario.play();
    let env = playback.environment().clone();
    let verify = || {
        env.verify()
            .map_err(|fault| format!("an invariant is broken: {fault}"))
    };
    // The first check turns on the audit of collections.
    verify()?;
    for step in playback {
        let title = step.to_string();
        let mut faults = step.into_strict_faults();
        faults.extend(verify().err());
        if !faults.is_empty() {
            return Err(format!(
                "{}, {title}\n  {}",
                file.display(),
                faults.join("\n  ")
            ));
        }
    }
    Ok(())
}
