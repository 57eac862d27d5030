// The store's workloads on relay-runtime.

const R = require('relay-runtime');
const {expect, expectData, onFirstRun, firstIssue, Probe} = require('./checks');
const {compile} = require('./compile');
const {ownSchema, rowsDocuments} = require('./documents');
const {ROWS, list, page, renamed, patched} = require('./responses');
const {time} = require('./timer');

// It collects only when told to, so no other workload pays for that.
const fresh = () => new R.Environment({
  network: R.Network.create(() => {}),
  store: new R.Store(new R.RecordSource(), {gcReleaseBufferSize: 0, gcScheduler() {}}),
});

function commit(env, operation, body) {
  env.commitPayload(operation, JSON.parse(body).data);
  return env;
}

function watched(operation, body, probe) {
  const env = commit(fresh(), operation, body);
  const snapshot = env.lookup(operation.fragment);
  expect('data is missing', snapshot.isMissingData, false);
  env.subscribe(snapshot, probe.callback);
  return env;
}

function onIssues({schema, query, variables, body, patch, firstId}) {
  let compiled;
  const issues = () => compiled ??= R.createOperationDescriptor(compile(schema, query).Issues, variables);
  const expectAll = snapshot => expectData(!snapshot.isMissingData && snapshot.data, body);
  const checkRead = onFirstRun(({output}) => expectAll(output));
  return {
    write(big = issues()) {
      const check = onFirstRun(({input}) => expectAll(input.lookup(big.fragment)));
      return time(env => commit(env, big, body), {prepare: fresh, check});
    },
    rewrite(big = issues(), probe = new Probe(), env = watched(big, body, probe)) {
      return time(() => commit(env, big, body), {check: () => probe.after(0)});
    },
    read(big = issues()) {
      return time(env => env.lookup(big.fragment), {prepare: () => commit(fresh(), big, body), check: checkRead});
    },
    reread(big = issues(), env = watched(big, body, new Probe())) {
      return time(() => env.lookup(big.fragment), {check: checkRead});
    },
    patch(probe = new Probe(), env = watched(issues(), body, probe), id = firstId()) {
      const operation = R.createOperationDescriptor(compile(schema, patch).Patch, {id});
      return time(body => commit(env, operation, body), {
        prepare: run => patched(id, run),
        check: ({index}) => expect('the title', firstIssue(probe.after(index + 1).data).title, `title ${index}`),
      });
    },
  };
}

function onRows() {
  const artifacts = compile(ownSchema, rowsDocuments);
  const operation = (name, variables = {}) => R.createOperationDescriptor(artifacts[name], variables);
  const [rows, other, rename] = [operation('Rows'), operation('Rows', {limit: 1}), operation('Rename')];
  const filled = () => commit(fresh(), rows, list(ROWS));
  const selectors = env => env.lookup(rows.fragment).data.me.friends.map(user => R.getSelector(artifacts.Row, user));
  const mounted = (probe, env = filled()) => {
    selectors(env).forEach(selector => env.subscribe(env.lookup(selector), probe.callback));
    return env;
  };
  // A user and an avatar for each row, `me` and the root.
  const expectRows = (env, count) => expect('records', env.getStore().getSource().size(), 2 * count + 2);
  return {
    mount(env = filled(), all = selectors(env)) {
      const mountAll = () => {
        let last;
        all.map(selector => env.subscribe(last = env.lookup(selector), () => {})).forEach(handle => handle.dispose());
        return last;
      };
      return time(mountAll, {check: ({output}) => expect('the last name', output.data.name, `User number ${ROWS - 1}`)});
    },
    update(probe = new Probe(), env = mounted(probe)) {
      return time(body => commit(env, rename, body), {
        prepare: renamed,
        check: ({index}) => expect('the name', probe.after(index + 1).data.name, `name ${index}`),
      });
    },
    optimistic(probe = new Probe(), env = mounted(probe)) {
      return time(body => env.applyMutation({operation: rename, response: JSON.parse(body).data}).dispose(), {
        prepare: renamed,
        check: ({index}) => expect('the name', probe.after(2 * (index + 1)).data.name, 'User number 5'),
      });
    },
    fanout(probe = new Probe(), env = mounted(probe)) {
      return time(body => commit(env, rows, body), {
        prepare: run => list(ROWS, run + 1),
        check: ({index}) => expect('the age', probe.after((index + 1) * ROWS).data.age, index + 1),
      });
    },
    page(probe = new Probe(), env = watched(operation('Feed'), page(0, 5000), probe)) {
      return time(([feed, body]) => commit(env, feed, body), {
        prepare: run => [operation('Feed', {after: `at${4999 + 20 * run}`}), page(5000 + 20 * run, 20)],
        check: ({index}) => expect('edges', probe.after(index + 1).data.node.comments.edges.length, 5020 + 20 * index),
        most: 25,
      });
    },
    gc(env = filled(), garbage = list(ROWS, 0, 'x')) {
      env.retain(rows);
      return time(() => env.getStore().__gc(), {
        prepare: () => expectRows(commit(env, other, garbage), 2 * ROWS),
        check: () => expectRows(env, ROWS),
      });
    },
    memory(body = list(10 * ROWS)) {
      const used = () => {
        gc();
        gc();
        return process.memoryUsage().heapUsed;
      };
      // Parsing flattens the text, which must not count as the store's.
      JSON.parse(body);
      const before = used();
      const env = commit(fresh(), rows, body);
      const bytes = used() - before;
      // Using the text here keeps it alive, so that freeing it is not taken off the store's bytes.
      expectRows(env, JSON.parse(body).data.me.friends.length);
      return bytes;
    },
  };
}

module.exports = issues => ({...onIssues(issues), ...onRows()});
