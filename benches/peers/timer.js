// Sampling, by the same rules as ../src/timer.rs.

// The median nanoseconds of `run(prepare(i))`, over 0.7 s and at least 7 runs, after a warm-up.
// `most` caps the warm-up and the measurement, for a workload whose state grows.
function time(run, prepare = () => {}, most = Infinity) {
  let index = 0;
  const median = (milliseconds, least) => {
    const samples = [];
    const end = Date.now() + milliseconds;
    while ((Date.now() < end || samples.length < least) && samples.length < most) {
      const input = prepare(index++);
      const start = process.hrtime.bigint();
      run(input);
      samples.push(Number(process.hrtime.bigint() - start));
    }
    return samples.sort((a, b) => a - b)[samples.length >> 1];
  };
  median(400, 3);
  return median(700, 7);
}

module.exports = {time};
