// What waits for the server: optimistic layers, and the offline queue.

let layers = [];
/** Null if the environment has no storage. */
let queue = null;

const wholeTab = (...content) => [h("section.card.whole.scroll", { key: state.tab }, ...content)];

tabs.layers = {
  title: "Optimistic",
  count: () => state.counts.layers,

  async refresh(hasNews) {
    if (hasNews) ({ layers } = await ask({ ask: "layers" }));
  },

  view() {
    if (layers.length === 0) return wholeTab(placeholder("No optimistic update is pending. Make the network slow to catch one."));
    const layer = ({ id, operation, changes, change_count }) =>
      h("li.entry", h("div.inline", h("b", operation || "An updater"), pill(`layer ${id}`, "amber")), changeList(changes, change_count));
    return wholeTab(note("Each lies over those below it, and over committed data."), h("ul", layers.map(layer), andMore(layers.length, state.counts.layers)));
  },
};

tabs.queue = {
  title: "Queue",
  count: () => state.counts.queued,

  async refresh(hasNews) {
    if (hasNews) ({ queue } = await ask({ ask: "queue" }));
  },

  view() {
    if (!queue) return wholeTab(placeholder("This environment has no storage, and so no offline queue."));
    const entry = ({ name, text, variables, error }) =>
      h(
        "li.entry",
        h("div.inline", h("b", name ?? "anonymous"), error === null ? pill("waiting", "amber") : pill("failed", "red")),
        error && h("p.error", error),
        columns(variableTable(variables), documentText(text)),
      );
    return wholeTab(
      queue.is_paused && note("The queue is paused."),
      queue.error && h("p.error", `Held up: ${queue.error}`),
      queue.count === 0 && placeholder("No mutation is waiting. Take the network offline to see one wait."),
      h("ul", queue.entries.map(entry), andMore(queue.entries.length, queue.count)),
    );
  },
};
