// Times one peer in Node, a message at a time from peers.js.

// A bundler would inline NODE_ENV. Reading Node's own process.env is slow enough to distort the peers' figures.
process.env = {...process.env, NODE_ENV: 'production'};

const {prepareIssues} = require('./documents');
const {fixRuns} = require('./timer');

let workloads;

function start({input, runs, ...app}) {
  fixRuns(runs);
  workloads = require(process.argv[2])({...prepareIssues(input), ...app});
  // On a busy machine V8 needs longer than one warm-up to optimize code that is all new to it.
  return measure(Object.keys(workloads)[0]);
}

function measure(workload) {
  if (!(workload in workloads)) return {};
  // No workload pays for the garbage of the one before it.
  gc();
  try {
    return {figure: {Ok: workloads[workload]()}};
  } catch (error) {
    return {figure: {Err: error.message}};
  }
}

process.on('message', message => process.send((workloads ? measure : start)(message)));
process.on('disconnect', () => process.exit());
