// Sampling, by the same rules as ../src/timer.rs, in Node and in the browser.

let fixedRuns = null;

// Makes every workload run exactly this many times, with no warm-up.
function fixRuns(runs) {
  fixedRuns = runs;
}

// The median nanoseconds of `run(prepare(index))`, over 0.7 s and at least 7 samples, after a warm-up.
// `check` gets the index, input and output of each sample's last run, off the clock.
// `batch` makes a sample the mean of several runs; `most` caps the samples, for a workload whose state grows.
function time(run, {check, prepare = () => {}, batch = 1, most = Infinity}) {
  if (fixedRuns) batch = 1;
  let done = 0;
  const sample = () => {
    const inputs = Array.from({length: batch}, () => prepare(done++));
    let output;
    const start = performance.now();
    for (const input of inputs) output = run(input);
    const elapsed = performance.now() - start;
    check({index: done - 1, input: inputs.at(-1), output});
    return elapsed * 1e6 / batch;
  };
  const median = (milliseconds, least, most) => {
    const samples = [];
    const end = performance.now() + milliseconds;
    while ((performance.now() < end || samples.length < least) && samples.length < most) samples.push(sample());
    return samples.sort((a, b) => a - b)[samples.length >> 1];
  };
  if (fixedRuns) return median(0, fixedRuns, fixedRuns);
  median(400, 3, most);
  return median(700, 7, most);
}

module.exports = {time, fixRuns};
