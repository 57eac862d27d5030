// One headless Chromium with two pages: tasuki as WebAssembly, and Relay as a bundler would ship it.

const {once} = require('events');
const fs = require('fs');
const http = require('http');
const path = require('path');

function findBrowser() {
  const folders = process.env.PATH.split(path.delimiter);
  const candidates = ['chromium', 'chromium-browser', 'google-chrome'].flatMap(name => folders.map(folder => path.join(folder, name)));
  const found = process.env.CHROMIUM ?? candidates.find(fs.existsSync);
  if (!found) throw new Error('there is no browser; install chromium, or set CHROMIUM to its path');
  return found;
}

function bundleRelay() {
  const contents = `module.exports = {workloads: require('./relay-app'), ...require('./timer')};`;
  return require('esbuild').buildSync({
    stdin: {contents, resolveDir: __dirname},
    bundle: true,
    minify: true,
    write: false,
    format: 'esm',
    define: {'process.env.NODE_ENV': '"production"', global: 'globalThis'},
  }).outputFiles[0].text;
}

// Serves `{path: [type, content]}`, and gives the address.
async function serve(files) {
  // Isolation gives a page its finest clock.
  const isolation = {'cross-origin-opener-policy': 'same-origin', 'cross-origin-embedder-policy': 'require-corp'};
  const server = http.createServer(({url}, reply) => {
    if (!Object.hasOwn(files, url)) return reply.writeHead(404).end();
    const [type, content] = files[url];
    reply.writeHead(200, {'content-type': type, ...isolation}).end(content);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${server.address().port}/`;
}

// No workload pays for the garbage of the one before it.
const measureIn = page => workload => page.evaluate(workload => (gc(), measure(workload)), workload);

class Chromium {
  static async start() {
    const quiet = ['--disable-background-networking', '--disable-component-update', '--disable-quic', '--disable-sync'];
    const browser = await require('playwright-core').chromium.launch({
      executablePath: findBrowser(),
      args: [...quiet, '--js-flags=--expose-gc'],
    });
    return Object.assign(new Chromium(), {browser, version: browser.version()});
  }

  // `folder` holds tasuki's build. Afterwards `tasuki(workload)` and `relay(workload)` give nanoseconds.
  async load(folder, {input, runs, ...app}) {
    const url = await serve({
      '/': ['text/html', '<!DOCTYPE html><link rel="icon" href="data:,">'],
      '/relay.js': ['text/javascript', bundleRelay()],
      '/tasuki.js': ['text/javascript', fs.readFileSync(path.join(folder, 'tasuki.js'))],
      '/tasuki.wasm': ['application/wasm', fs.readFileSync(path.join(folder, 'tasuki.wasm'))],
    });
    const open = async (start, setup) => {
      const page = await this.browser.newPage();
      await page.goto(url);
      await page.evaluate(start, [JSON.stringify(setup), runs]);
      // V8 needs longer than one warm-up to optimize code that is all new to it.
      await measureIn(page)('app-write');
      return measureIn(page);
    };
    this.tasuki = await open(async ([input, runs]) => {
      const wasm = await import('/tasuki.js');
      await wasm.default({module_or_path: '/tasuki.wasm'});
      globalThis.measure = workload => wasm.measure(workload, input, runs);
    }, input);
    this.relay = await open(async ([app, runs]) => {
      const relay = (await import('/relay.js')).default;
      const workloads = relay.workloads(JSON.parse(app));
      relay.fixRuns(runs);
      globalThis.measure = workload => workloads[workload]();
    }, app);
  }

  close() {
    return this.browser.close();
  }
}

module.exports = {Chromium};
