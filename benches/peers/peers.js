// Times the peers for `cargo bench --bench compare`, a line of JSON at a time on stdin and stdout.
// The first line holds the input, and is answered with the versions. Each later one names a workload,
// and is answered with each peer's figure, or with the reason that it has none.
//
// Each peer has a process of its own, so that none pays for another's heap. They run in turn.

const assert = require('assert');
const {fork} = require('child_process');
const {once} = require('events');
const readline = require('readline');
const {list, page, renamed} = require('./responses');

const PEERS = [
  ['Relay', 'relay-runtime', './relay'],
  ['Apollo', '@apollo/client', './apollo'],
  ['Graphcache', '@urql/exchange-graphcache', './graphcache'],
].map(([name, module, script]) => {
  const child = fork(`${__dirname}/peer.js`, [script], {stdio: ['ignore', 2, 2, 'ipc']});
  child.on('exit', () => process.exit(1));
  return {name, module, child};
});

async function askAll(message) {
  const figures = [];
  for (const {name, child} of PEERS) {
    child.send(message);
    const [{figure}] = await once(child, 'message');
    if (figure) figures.push([name, figure]);
  }
  return figures;
}

async function start({input, samples}) {
  assert.deepEqual(samples, [list(3, 1, 'x'), page(5, 2), renamed(7)], 'the two sides make different responses');
  await askAll(input);
  const versions = PEERS.map(({module}) => `${module} ${require(`./node_modules/${module}/package.json`).version}`);
  return `Node ${process.versions.node}, ${versions.join(', ')}`;
}

async function main() {
  let answer = start;
  for await (const line of readline.createInterface({input: process.stdin})) {
    process.stdout.write(JSON.stringify(await answer(JSON.parse(line))) + '\n');
    answer = askAll;
  }
  process.exit();
}

main();
