// What the panel knows of the app, and how it keeps that current.

const POLL_MS = 250;
/** How many rows a list shows at first. */
const ROWS = 100;

/** The overlay's frame, which has `ask`; null in the page that a native app serves. */
const frame = window.frameElement;

/** By name: `title`, `count()`, `view()`, and `refresh(hasNews)` if the news alone do not feed it. */
const tabs = {};

const state = {
  isOpen: !frame,
  tab: "records",
  /** By tab, the id of the row that is open, and the text in the search field. */
  chosen: {},
  filter: {},
  /** The places that links have led away from. */
  trail: [],
  isConnected: true,
  /** Why the last thing that the user did was refused. */
  refusal: null,
  revision: 0,
  network: "online",
  counts: {},
  /** What to add to one of the app's times to get the time of day. */
  epoch: 0,
  writes: new Map(),
  requests: new Map(),
  collections: new Map(),
};

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function ask(question) {
  const body = JSON.stringify(question);
  const answer = frame ? JSON.parse(frame.ask(body)) : await (await fetch("ask", { method: "POST", body })).json();
  if (answer.error) throw new Error(answer.error);
  return answer;
}

/** Asks for a change, and gives whether it was made. */
async function command(question) {
  state.refusal = await ask(question).then(() => null, (error) => error.message);
  update();
  return !state.refusal;
}

/** Keeps the rows that changed last, as the app does, but lets none go while it is in flight. */
function merge(rows, news, capacity, idOf = (row) => row.id) {
  for (const row of news) {
    rows.delete(idOf(row));
    rows.set(idOf(row), row);
  }
  for (const [id, row] of rows) {
    if (rows.size <= capacity) break;
    if (row.outcome !== null || rows.size > 2 * capacity) rows.delete(id);
  }
}

async function takeNews() {
  const news = await ask({ ask: "news", seen: state.revision });
  const hasNews = news.revision !== state.revision;
  merge(state.writes, news.writes, news.capacity);
  merge(state.requests, news.requests, news.capacity);
  merge(state.collections, news.collections, news.capacity, (row) => row.order);
  state.epoch ||= Date.now() - news.now;
  Object.assign(state, { revision: news.revision, network: news.network, counts: news.counts });
  return hasNews;
}

let isUpdateWanted = true;
let endPause = () => {};

/** Shows what the user has just done, and has the open tab ask again. */
function update() {
  isUpdateWanted = true;
  endPause();
  render();
}

/** A closed overlay and a hidden page ask nothing. */
async function follow() {
  for (;;) {
    if (state.isOpen && !document.hidden) {
      const [wasWanted, wasConnected] = [isUpdateWanted, state.isConnected];
      isUpdateWanted = false;
      let hasNews = false;
      try {
        hasNews = (await takeNews()) || wasWanted || !wasConnected;
        await tabs[state.tab].refresh?.(hasNews);
        state.isConnected = true;
      } catch {
        state.isConnected = false;
      }
      if (hasNews || state.isConnected !== wasConnected) render();
    }
    if (state.isOpen && !document.hidden && isUpdateWanted) continue;
    await new Promise((resolve) => setTimeout((endPause = resolve), state.isConnected ? POLL_MS : 8 * POLL_MS));
  }
}

function show(tab, id = state.chosen[tab]) {
  Object.assign(state, { tab, refusal: null });
  state.chosen[tab] = id;
  update();
}

function followLink(tab, id) {
  state.trail = [...state.trail.slice(-ROWS), [state.tab, state.chosen[state.tab]]];
  show(tab, id);
}

/** A search that the app does a step at a time, so that neither it nor the panel stalls. */
class Scan {
  /** A scan of more steps than this is not repeated unless the user asks. */
  static SHORT = 8;

  /** Null until there is something to show. */
  found = null;
  isRunning = false;
  hasMore = false;
  isLong = false;
  /** Whether the app has done anything since it began. */
  isOutdated = false;
  #question;
  #wanted = ROWS;
  #runs = 0;

  /** Starts over for another question, and for the same if its answer may have changed. */
  keepCurrent(question, mayHaveChanged) {
    this.isOutdated ||= mayHaveChanged;
    if (JSON.stringify(question) !== JSON.stringify(this.#question)) {
      [this.#question, this.#wanted, this.found] = [question, ROWS, null];
      this.run();
    } else if (this.isOutdated && !this.isRunning && !this.isLong) {
      this.run();
    }
  }

  showMore() {
    this.#wanted += ROWS;
    this.run();
  }

  async run() {
    const [run, found] = [++this.#runs, []];
    Object.assign(this, { isRunning: true, isOutdated: false, isLong: false });
    for (let steps = 1, question = this.#question; this.isRunning; steps++) {
      const answer = await ask(question).catch(() => null);
      if (run !== this.#runs) return;
      if (!answer) return void Object.assign(this, { isRunning: false, isOutdated: true });
      found.push(...answer.found);
      this.isRunning = answer.scan !== null && found.length < this.#wanted;
      this.isLong = steps > Scan.SHORT;
      // A short one shows only its result, so that a list which is merely renewed does not flicker.
      if (!this.isRunning || (this.isLong && steps % Scan.SHORT === 1)) {
        const isSame = !this.isLong && JSON.stringify(found) === JSON.stringify(this.found);
        this.found = [...found];
        this.hasMore = !this.isRunning && answer.scan !== null;
        if (!isSame) render();
      }
      question = { ask: "step", scan: answer.scan };
      await pause(0);
      if (run !== this.#runs) return;
    }
  }
}
