// Serves `cargo bench --bench compare`, a line of JSON at a time on stdin and stdout.
// A question is `[verb, argument]`, and its answer `{"Ok": value}` or `{"Err": reason}`.
//
// Each peer has a process of its own, so that none pays for another's heap. They run in turn.

const assert = require('assert');
const {fork} = require('child_process');
const {once} = require('events');
const readline = require('readline');
const {Chromium} = require('./chromium');
const {compile} = require('./compile');
const {ownSchema, appDocuments} = require('./documents');
const {list, page, renamed, repository, backlog, retitled} = require('./responses');

const PACKAGES = ['relay-runtime', '@apollo/client', '@urql/exchange-graphcache'];
const PEERS = [
  ['Relay', './relay-app'],
  ['Relay', './relay'],
  ['Apollo', './apollo'],
  ['Graphcache', './graphcache'],
].map(([name, script]) => {
  const child = fork(`${__dirname}/peer.js`, [script], {stdio: ['ignore', 2, 2, 'ipc']});
  child.on('exit', () => process.exit(1));
  return {name, child};
});

let setup, chromium;

// Each peer's figure, or the reason that it has none.
async function askAll(message) {
  const figures = [];
  for (const {name, child} of PEERS) {
    child.send(message);
    const [{figure}] = await once(child, 'message');
    if (figure) figures.push([name, figure]);
  }
  return figures;
}

const settled = promise => promise.then(value => ({Ok: value ?? null}), error => ({Err: error.message}));

const verbs = {
  async start({samples, ...rest}) {
    const ours = [list(3, 1, 'x'), page(5, 2), renamed(7), repository(3, 1, 'x'), backlog(5, 2), retitled(7)];
    assert.deepEqual(samples, ours, 'the two sides make different responses');
    setup = {...rest, appArtifacts: compile(ownSchema, appDocuments)};
    await askAll(setup);
    const versions = PACKAGES.map(name => `${name} ${require(`./node_modules/${name}/package.json`).version}`);
    return `Node ${process.versions.node}, ${versions.join(', ')}`;
  },
  async startBrowser() {
    chromium = await Chromium.start();
    return chromium.version;
  },
  loadPages: folder => chromium.load(folder, setup),
  tasukiInBrowser: workload => chromium.tasuki(workload),
  peersInBrowser: async workload => [['Relay', await settled(chromium.relay(workload))]],
  peersInNode: askAll,
};

async function main() {
  for await (const line of readline.createInterface({input: process.stdin})) {
    const [verb, argument] = JSON.parse(line);
    process.stdout.write(JSON.stringify(await settled(verbs[verb](argument))) + '\n');
  }
  await chromium?.close();
  process.exit();
}

main();
