// The application's workloads on relay-runtime, in Node and in the browser.
// They leave out what react-relay's hooks and React add, which is in Relay's favour.

const R = require('relay-runtime');
const {expect, expectData, onFirstRun, Probe} = require('./checks');
const {ROWS, title, repository, backlog, retitled} = require('./responses');
const {time} = require('./timer');

// The rows of a screen that is navigated to, and of a page.
const SCREENFUL = 20;

const unmount = mounted => mounted.forEach(handle => handle.dispose());

class App {
  renders = new Probe();
  collections = [];
  env = new R.Environment({
    network: R.Network.create(() => {}),
    store: new R.Store(new R.RecordSource(), {gcScheduler: step => this.collections.push(step)}),
  });

  commit(operation, body) {
    this.env.commitPayload(operation, JSON.parse(body).data);
    return this;
  }

  // What a component does: it takes the present value, and hears of the next.
  mount(selector, mounted) {
    const snapshot = this.env.lookup(selector);
    expect('data is missing', snapshot.isMissingData, false);
    mounted.push(this.env.subscribe(snapshot, this.renders.callback));
    return snapshot.data;
  }

  // A query's component also retains it, and asks whether it has to be fetched.
  mountQuery(operation, mounted) {
    const retained = this.env.retain(operation);
    expect('the query', this.env.check(operation).status, 'available');
    const data = this.mount(operation.fragment, mounted);
    const subscription = mounted.pop();
    mounted.push({dispose: () => unmount([subscription, retained])});
    return data;
  }

  collect() {
    while (this.collections.length) this.collections.shift()();
  }
}

module.exports = ({appArtifacts: artifacts, appBody: body}) => {
  const operation = (name, variables = {}) => R.createOperationDescriptor(artifacts[name], variables);
  const large = () => operation('Repo', {name: 'large'});
  const withLargeRepository = (app = new App()) => {
    app.env.retain(large());
    return app.commit(large(), repository(ROWS, 0, 'i'));
  };
  const mountRows = (app, issues, mounted) => {
    let last;
    for (const issue of issues.nodes) last = app.mount(R.getSelector(artifacts.IssueRow, issue), mounted);
    return last;
  };
  const mountRepository = (app, query, mounted) => mountRows(app, app.mountQuery(query, mounted).repository.issues, mounted);
  const visit = (app, query, mounted = []) => {
    const last = mountRepository(app, query, mounted);
    unmount(mounted);
    return {components: mounted.length, last};
  };
  const expectMounted = ({components, last}, count, lastTitle) => {
    expect('components', components, count);
    expect('the last title', last.title, lastTitle);
  };
  const readWhole = app => app.env.lookup(operation('Whole').fragment);
  const expectWhole = snapshot => expectData(!snapshot.isMissingData && snapshot.data, body);

  return {
    'app-write': () => time(app => app.commit(operation('Whole'), body), {
      prepare: () => new App(),
      check: onFirstRun(({input}) => expectWhole(readWhole(input))),
    }),
    'app-read': () => time(readWhole, {
      prepare: () => new App().commit(operation('Whole'), body),
      check: onFirstRun(({output}) => expectWhole(output)),
    }),
    'app-screen'() {
      const repositories = JSON.parse(body).data.organization.repositories.nodes;
      const issues = repositories.flatMap(node => node.issues.nodes);
      const open = app => {
        const [query, mounted] = [operation('Screen'), []];
        let last;
        for (const node of app.commit(query, body).mountQuery(query, mounted).organization.repositories.nodes) {
          last = mountRows(app, app.mount(R.getSelector(artifacts.RepoCard, node), mounted).issues, mounted) ?? last;
        }
        return {components: mounted.length, last};
      };
      return time(open, {
        prepare: () => new App(),
        check: ({output}) => expectMounted(output, 1 + repositories.length + issues.length, issues.at(-1).title),
      });
    },
    'app-navigate'(app = new App()) {
      const navigate = ([name, body]) => {
        const query = operation('Repo', {name});
        const retained = app.env.retain(query);
        const visited = visit(app.commit(query, body), query);
        retained.dispose();
        app.collect();
        return visited;
      };
      const figure = time(navigate, {
        prepare: run => [`n${run}`, repository(SCREENFUL, 0, `n${run}-`)],
        check: ({index, output}) => expectMounted(output, SCREENFUL + 1, title(`n${index}-${SCREENFUL - 1}`)),
        batch: 16,
        most: 200,
      });
      // The release buffer keeps ten screens, of 42 records each.
      expect('garbage is collected', app.env.getStore().getSource().size() < 500, true);
      return figure;
    },
    'app-mount': (app = withLargeRepository()) => time(() => visit(app, large()), {
      check: ({output}) => expectMounted(output, ROWS + 1, title(`i${ROWS - 1}`)),
    }),
    'app-update'(app = withLargeRepository()) {
      mountRepository(app, large(), []);
      return time(body => app.commit(operation('Retitle'), body), {
        prepare: retitled,
        check: ({index}) => expect('the title', app.renders.after(index + 1).data.title, `title ${index}`),
        batch: 4,
      });
    },
    'app-fanout'(app = withLargeRepository()) {
      mountRepository(app, large(), []);
      return time(body => app.commit(large(), body), {
        prepare: run => repository(ROWS, run + 1, 'i'),
        check: ({index}) => expect('comments', app.renders.after((index + 1) * ROWS).data.comments.totalCount, index + 1),
      });
    },
    'app-page'(app = new App()) {
      const heldBefore = run => ROWS / 2 + SCREENFUL * run;
      app.commit(operation('Backlog'), backlog(0, heldBefore(0))).mountQuery(operation('Backlog'), []);
      return time(([after, body]) => app.commit(operation('Backlog', {after}), body), {
        prepare: run => [`at${heldBefore(run) - 1}`, backlog(heldBefore(run), SCREENFUL)],
        check: ({index}) => expect('rows', app.renders.after(index + 1).data.repository.issues.edges.length, heldBefore(index + 1)),
        most: 25,
      });
    },
  };
};
