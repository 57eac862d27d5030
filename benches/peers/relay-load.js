// `node relay-load.js FILE` prints the nanoseconds that Relay takes from a file of records to a screen of rows.

process.env = {...process.env, NODE_ENV: 'production'};

const fs = require('fs');
const R = require('relay-runtime');
const {expect} = require('./checks');
const {compile} = require('./compile');
const {ownSchema, rowsDocuments} = require('./documents');
const {time, fixRuns} = require('./timer');

const {Rows, Row} = compile(ownSchema, rowsDocuments);
const screen = R.createOperationDescriptor(Rows, {});

function load() {
  const records = JSON.parse(fs.readFileSync(process.argv[2], 'utf8'));
  const env = new R.Environment({network: R.Network.create(() => {}), store: new R.Store(new R.RecordSource(records))});
  return env.lookup(screen.fragment).data.me.friends.map(user => env.lookup(R.getSelector(Row, user)).data);
}

fixRuns(3);
console.log(time(load, {check: ({output}) => expect('whole rows', output.filter(row => row.avatar.url).length, 20)}));
