// The workloads on urql's Graphcache. It has no public write, so `write` includes the client's read-back.

const urql = require('@urql/core');
const {cacheExchange} = require('@urql/exchange-graphcache');
const {parse} = require('graphql');
const {map} = require('wonka');
const {expectData, onFirstRun} = require('./checks');
const {time} = require('./timer');

module.exports = ({query, variables, body}) => {
  const document = parse(query);
  const server = () => map(operation => urql.makeResult(operation, JSON.parse(body)));
  const keys = new Proxy({}, {get: () => data => data.id ?? null});
  const fresh = () => urql.createClient({url: 'unused', exchanges: [cacheExchange({keys}), server]});
  const write = client => client.readQuery(document, variables, {requestPolicy: 'network-only'});
  const read = client => client.readQuery(document, variables, {requestPolicy: 'cache-only'})?.data;
  return {
    write: () => time(write, {prepare: fresh, check: onFirstRun(({input}) => expectData(read(input), body))}),
    reread(client = fresh()) {
      write(client);
      return time(() => read(client), {check: onFirstRun(({output}) => expectData(output, body))});
    },
  };
};
