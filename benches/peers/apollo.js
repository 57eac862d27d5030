// The workloads on Apollo Client's InMemoryCache.

const {InMemoryCache} = require('@apollo/client/cache');
const {parse} = require('graphql');
const {expect, expectData, onFirstRun, firstIssue, Probe} = require('./checks');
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
  const read = cache => cache.readQuery({query, variables});
  const checkRead = onFirstRun(({output}) => expectData(output, body));
  const watched = probe => {
    const cache = filled();
    cache.watch({query, variables, optimistic: true, immediate: true, callback: probe.callback});
    expectData(probe.after(1).result, body);
    return cache;
  };
  return {
    write: () => time(cache => commit(cache, query, body, variables), {
      prepare: () => fresh(),
      check: onFirstRun(({input}) => expectData(read(input), body)),
    }),
    rewrite(probe = new Probe(), cache = watched(probe)) {
      return time(() => commit(cache, query, body, variables), {check: () => probe.after(1)});
    },
    read: () => time(read, {prepare: () => filled({resultCaching: false}), check: checkRead}),
    reread: (cache = filled()) => time(() => read(cache), {check: checkRead}),
    patch(probe = new Probe(), cache = watched(probe), patch = parse(issues.patch), id = issues.firstId()) {
      return time(body => commit(cache, patch, body, {id}), {
        prepare: run => patched(id, run),
        check: ({index}) => expect('the title', firstIssue(probe.after(index + 2).result).title, `title ${index}`),
      });
    },
    update(probe = new Probe(), fragment = definition('Row'), rename = definition('Rename')) {
      // Apollo knows no schema, so it needs each user's type in the response.
      const typed = list(ROWS).replaceAll('"age"', '"__typename":"User","age"');
      const cache = commit(new InMemoryCache(), parse('{ me { id friends { id name age avatar { url } } } }'), typed);
      for (let n = 0; n < ROWS; n++) cache.watchFragment({fragment, from: `User:u${n}`}).subscribe(probe.callback);
      return time(body => commit(cache, rename, body), {
        prepare: renamed,
        check: ({index}) => expect('the name', probe.after(ROWS + index + 1).data.name, `name ${index}`),
      });
    },
  };
};
