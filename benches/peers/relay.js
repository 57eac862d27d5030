// The workloads on relay-runtime.

const assert = require('assert');
const R = require('relay-runtime');
const {compile} = require('./compile');
const {rowsSchema, rowsDocuments} = require('./documents');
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

let calls = 0;
const watch = (env, selector) => env.subscribe(env.lookup(selector), () => calls++);

const expecting = (count, run) => input => {
  calls = 0;
  run(input);
  assert.equal(calls, count);
};

function watched(operation, body) {
  const env = commit(fresh(), operation, body);
  assert(!env.lookup(operation.fragment).isMissingData, 'the response lacks data that Relay asks for');
  watch(env, operation.fragment);
  return env;
}

function onIssues({schema, query, variables, body, patch, firstId}) {
  let compiled;
  const issues = () => compiled ??= R.createOperationDescriptor(compile(schema, query).Issues, variables);
  return {
    write(big = issues()) {
      return time(env => commit(env, big, body), fresh);
    },
    rewrite(big = issues(), env = watched(big, body)) {
      return time(expecting(0, () => commit(env, big, body)));
    },
    read(big = issues()) {
      watched(big, body);
      return time(env => env.lookup(big.fragment), () => commit(fresh(), big, body));
    },
    reread(big = issues(), env = watched(big, body)) {
      return time(() => env.lookup(big.fragment));
    },
    patch(env = watched(issues(), body), id = firstId()) {
      const operation = R.createOperationDescriptor(compile(schema, patch).Patch, {id});
      return time(expecting(1, body => commit(env, operation, body)), run => patched(id, run));
    },
  };
}

function onRows() {
  const artifacts = compile(rowsSchema, rowsDocuments);
  const operation = (name, variables = {}) => R.createOperationDescriptor(artifacts[name], variables);
  const [rows, other, rename] = [operation('Rows'), operation('Rows', {limit: 1}), operation('Rename')];
  const filled = () => commit(fresh(), rows, list(ROWS));
  const selectors = env => env.lookup(rows.fragment).data.me.friends.map(user => R.getSelector(artifacts.Row, user));
  const mounted = (env = filled()) => {
    selectors(env).forEach(selector => watch(env, selector));
    return env;
  };
  return {
    mount(env = filled(), all = selectors(env)) {
      return time(() => all.map(selector => watch(env, selector)).forEach(handle => handle.dispose()));
    },
    update(env = mounted()) {
      return time(expecting(1, body => commit(env, rename, body)), renamed);
    },
    optimistic(env = mounted()) {
      const apply = body => env.applyMutation({operation: rename, response: JSON.parse(body).data});
      return time(expecting(2, body => apply(body).dispose()), renamed);
    },
    fanout(env = mounted()) {
      return time(expecting(ROWS, body => commit(env, rows, body)), run => list(ROWS, run + 1));
    },
    page(env = watched(operation('Feed'), page(0, 5000))) {
      const next = run => [operation('Feed', {after: `at${4999 + 20 * run}`}), page(5000 + 20 * run, 20)];
      return time(expecting(1, ([feed, body]) => commit(env, feed, body)), next, 25);
    },
    gc(env = filled(), garbage = list(ROWS, 0, 'x')) {
      env.retain(rows);
      return time(() => env.getStore().__gc(), () => commit(env, other, garbage));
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
      assert(env.getStore().getSource().size() > 20 * ROWS && body.length);
      return bytes;
    },
  };
}

module.exports = issues => ({...onIssues(issues), ...onRows()});
