// Times the peers for `cargo bench --bench compare`, a line of JSON at a time on stdin and stdout.
// The first line holds the input, and is answered with the versions. Each later one names a workload,
// and is answered with each peer's figure, or with the reason that it has none.

// A bundler would inline NODE_ENV. Reading Node's own process.env is slow enough to distort the peers' figures.
process.env = {...process.env, NODE_ENV: 'production'};

const assert = require('assert');
const readline = require('readline');
const {prepareIssues} = require('./documents');
const {list, page, renamed} = require('./responses');

const PEERS = [
  ['Relay', 'relay-runtime', require('./relay')],
  ['Apollo', '@apollo/client', require('./apollo')],
  ['Graphcache', '@urql/exchange-graphcache', require('./graphcache')],
];

let peers;

function start({input, samples}) {
  assert.deepEqual(samples, [list(3, 1, 'x'), page(5, 2), renamed(7)], 'the two sides make different responses');
  const issues = prepareIssues(input);
  peers = PEERS.map(([name, , workloads]) => [name, workloads(issues)]);
  // On a busy machine V8 needs longer than one warm-up to optimize code that is all new to it.
  measure('write');
  const versions = PEERS.map(([, module]) => `${module} ${require(`./node_modules/${module}/package.json`).version}`);
  return `Node ${process.versions.node}, ${versions.join(', ')}`;
}

function measure(workload) {
  return peers.filter(([, workloads]) => workload in workloads).map(([name, workloads]) => {
    // No peer pays for the garbage of the one before it.
    gc();
    try {
      return [name, {Ok: workloads[workload]()}];
    } catch (error) {
      return [name, {Err: error.message}];
    }
  });
}

readline.createInterface({input: process.stdin}).on('line', line => {
  const answer = (peers ? measure : start)(JSON.parse(line));
  process.stdout.write(JSON.stringify(answer) + '\n');
});
