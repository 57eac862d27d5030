//! Sampling, by the same rules as `peers/timer.js`.

use std::hint::black_box;
use std::time::Duration;

use anyhow::{Context, Result};
use web_time::Instant;

use crate::{Figure, Meter};

/// How often a workload is run.
#[derive(Debug, Clone, Copy)]
pub struct Timer {
    fixed_samples: Option<usize>,
    most_samples: usize,
    batch: usize,
    meter: Meter,
}

/// The last run of a sample, for the workload to check.
pub(crate) struct Run<I, O> {
    /// Runs are numbered from 0, through the warm-up and on.
    pub index: usize,
    pub input: I,
    pub output: O,
}

impl Timer {
    /// Warms up for 0.4 s and at least 3 samples, then takes the median of 0.7 s and at least 7.
    pub const MEDIAN: Self = Self {
        fixed_samples: None,
        most_samples: usize::MAX,
        batch: 1,
        meter: Meter::Time,
    };

    /// Exactly this many runs, with no warm-up: for profilers and tests.
    pub fn runs(runs: usize) -> Self {
        Self {
            fixed_samples: Some(runs),
            ..Self::MEDIAN
        }
    }

    /// The same runs, measured in another way.
    pub(crate) fn with(self, meter: Meter) -> Self {
        Self { meter, ..self }
    }

    /// Caps the warm-up and the measurement, for a workload whose state grows.
    pub(crate) fn at_most(mut self, samples: usize) -> Self {
        self.most_samples = samples;
        self
    }

    /// Makes each sample the mean of several runs, for one so short that the clock would distort it.
    pub(crate) fn batched(mut self, runs: usize) -> Self {
        if self.fixed_samples.is_none() {
            self.batch = runs;
        }
        self
    }

    /// The median time of `run`. Its input is prepared, and checked and dropped with its output,
    /// off the clock.
    pub(crate) fn time<I, O>(
        self,
        mut prepare: impl FnMut(usize) -> Result<I>,
        mut run: impl FnMut(&I) -> Result<O>,
        mut check: impl FnMut(Run<I, O>) -> Result<()>,
    ) -> Result<Figure> {
        let mut done = 0;
        let mut sample = || {
            let inputs = (done..done + self.batch).map(&mut prepare);
            let mut inputs = inputs.collect::<Result<Vec<_>>>()?;
            let mut outputs = Vec::with_capacity(self.batch);
            let (ran, cost) =
                (self.meter).measure(|| on_the_clock(&inputs, &mut outputs, &mut run));
            ran?;
            done += self.batch;
            let (input, output) = inputs.pop().zip(outputs.pop()).context("empty batch")?;
            check(Run {
                index: done - 1,
                input,
                output,
            })?;
            Ok(cost.with_amount(cost.amount() / self.batch as f64))
        };
        if let Some(count) = self.fixed_samples {
            return median(&mut sample, Duration::ZERO, count, count);
        }
        median(
            &mut sample,
            Duration::from_millis(400),
            3,
            self.most_samples,
        )?;
        median(
            &mut sample,
            Duration::from_millis(700),
            7,
            self.most_samples,
        )
    }
}

/// Never inlined, so that a profiler can be pointed at the timed part alone.
#[inline(never)]
fn on_the_clock<I, O>(
    inputs: &[I],
    outputs: &mut Vec<O>,
    run: &mut impl FnMut(&I) -> Result<O>,
) -> Result<()> {
    for input in inputs {
        outputs.push(black_box(run(black_box(input))?));
    }
    Ok(())
}

fn median(
    sample: &mut impl FnMut() -> Result<Figure>,
    span: Duration,
    least: usize,
    most: usize,
) -> Result<Figure> {
    let (end, mut samples) = (Instant::now() + span, Vec::new());
    while (Instant::now() < end || samples.len() < least) && samples.len() < most {
        samples.push(sample()?);
    }
    samples.sort_by(|a, b| a.amount().total_cmp(&b.amount()));
    let middle = samples.get(samples.len() / 2).context("nothing was run")?;
    Ok(*middle)
}
