//! Cuts a failing script down to the steps that it needs in order to fail in the same way.

use crate::documents::Rows;
use crate::fault::Kind;
use crate::model::End;
use crate::play;
use crate::script::{Pick, Script, Setup, Step, Traffic};

/// Each takes one feature out of a setup, so that what is left is part of the cause.
const SIMPLIFICATIONS: &[fn(&mut Setup)] = &[
    |setup| setup.anchor = Some(End::Head),
    |setup| setup.dialect.rows = Rows::Edges,
    |setup| setup.dialect.defers = false,
    |setup| setup.dialect.inserts_nodes = false,
    |setup| setup.release_buffer = 10,
    |setup| setup.inserts_whole_rows = true,
    |setup| setup.echoes_mutations = false,
    |setup| setup.has_storage = false,
    |setup| setup.prunes = false,
    |setup| setup.aging = &[],
];

pub fn shrink(script: Script, kind: Kind) -> Script {
    let mut shrinker = Shrinker { script, kind };
    loop {
        let before = shrinker.script.steps.len();
        for length in [16, 8, 4, 2, 1] {
            shrinker.drop_runs(length);
        }
        for simplify in SIMPLIFICATIONS {
            shrinker.attempt(|script| simplify(&mut script.setup));
        }
        shrinker.answer_oldest_first();
        if shrinker.script.steps.len() == before {
            return shrinker.script;
        }
    }
}

struct Shrinker {
    script: Script,
    kind: Kind,
}

impl Shrinker {
    /// Keeps a change if the script still fails in the same way.
    fn attempt(&mut self, change: impl FnOnce(&mut Script)) {
        let mut changed = self.script.clone();
        change(&mut changed);
        if play::judge(&changed).is_err_and(|fault| fault.kind == self.kind) {
            self.script = changed;
        }
    }

    fn drop_runs(&mut self, length: usize) {
        for start in (0..self.script.steps.len()).step_by(length).rev() {
            let end = self.script.steps.len().min(start + length);
            self.attempt(|script| drop(script.steps.drain(start..end)));
        }
    }

    /// A pick of zero means the same request however many later ones are dropped.
    fn answer_oldest_first(&mut self) {
        for index in 0..self.script.steps.len() {
            if let Step::Network(Traffic::Deliver(Pick(1..))) = self.script.steps[index] {
                let oldest = Step::Network(Traffic::Deliver(Pick(0)));
                self.attempt(|script| script.steps[index] = oldest);
            }
        }
    }
}
