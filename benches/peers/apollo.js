// The workloads on Apollo Client's InMemoryCache.

const assert = require('assert');
const {InMemoryCache} = require('@apollo/client/cache');
const {parse} = require('graphql');
const {rowsDocuments} = require('./documents');
const {ROWS, list, renamed, patched} = require('./responses');
const {time} = require('./timer');

function commit(cache, query, body, variables) {
  cache.writeQuery({query, variables, data: JSON.parse(body).data});
  return cache;
}

function definition(name) {
  const {definitions} = parse(rowsDocuments);
  return {kind: 'Document', definitions: definitions.filter(candidate => candidate.name.value === name)};
}

module.exports = issues => {
  const {body, variables, possibleTypes} = issues;
  const query = parse(issues.query);
  const fresh = options => new InMemoryCache({possibleTypes, ...options});
  const filled = options => commit(fresh(options), query, body, variables);
  const read = cache => assert(cache.readQuery({query, variables}), 'the response lacks data that Apollo asks for');
  const watched = (cache = filled()) => {
    cache.watch({query, variables, optimistic: true, immediate: true, callback() {}});
    return cache;
  };
  return {
    write: () => time(cache => commit(cache, query, body, variables), () => fresh()),
    rewrite: (cache = watched()) => time(() => commit(cache, query, body, variables)),
    read: () => time(read, () => filled({resultCaching: false})),
    reread: (cache = filled()) => time(() => read(cache)),
    patch(cache = watched(), patch = parse(issues.patch), id = issues.firstId()) {
      return time(body => commit(cache, patch, body, {id}), run => patched(id, run));
    },
    update(fragment = definition('Row'), rename = definition('Rename')) {
      // Apollo knows no schema, so it needs each user's type in the response.
      const typed = list(ROWS).replaceAll('"age"', '"__typename":"User","age"');
      const cache = commit(new InMemoryCache(), parse('{ me { id friends { id name age avatar { url } } } }'), typed);
      for (let n = 0; n < ROWS; n++) cache.watchFragment({fragment, from: `User:u${n}`}).subscribe(() => {});
      return time(body => commit(cache, rename, body), renamed);
    },
  };
};
