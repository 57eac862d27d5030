// The workloads on urql's Graphcache. It has no public write, so `write` includes the client's read-back.

const assert = require('assert');
const urql = require('@urql/core');
const {cacheExchange} = require('@urql/exchange-graphcache');
const {parse} = require('graphql');
const {map} = require('wonka');
const {time} = require('./timer');

module.exports = ({query, variables, body}) => {
  const document = parse(query);
  const server = () => map(operation => urql.makeResult(operation, JSON.parse(body)));
  const keys = new Proxy({}, {get: () => data => data.id ?? null});
  const fresh = () => urql.createClient({url: 'unused', exchanges: [cacheExchange({keys}), server]});
  const run = (client, requestPolicy) => {
    assert(client.readQuery(document, variables, {requestPolicy})?.data, 'the response lacks data that Graphcache asks for');
    return client;
  };
  return {
    write() {
      run(run(fresh(), 'network-only'), 'cache-only');
      return time(client => run(client, 'network-only'), fresh);
    },
    reread: (client = run(fresh(), 'network-only')) => time(() => run(client, 'cache-only')),
  };
};
