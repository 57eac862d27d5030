// The watches, those that changed last first, and which write woke each.

let watchList = { watches: [], chosen: null };

tabs.watches = {
  title: "Watches",
  count: () => state.counts.watches,

  async refresh(hasNews) {
    if (!hasNews) return;
    const id = state.chosen.watches;
    watchList = { ...(await ask({ ask: "watches", filter: state.filter.watches ?? "", chosen: id })), id };
  },

  view: () =>
    listAndDetail({
      search: "Search names and records",
      rows: watchList.watches.map((watch) =>
        row(
          watch.id,
          h("span.name", watchName(watch)),
          h("code.rest", watch.selection?.kind === "query" ? variableText(watch.selection.variables) : watch.selection?.record),
          watch.update_count > 0 && h("span.time", plural(watch.update_count, "update")),
          statePills(watch.state),
        )),
      footer: listFooter(watchList.watches.length, "Nothing is watched."),
      detail: watchList.id === state.chosen.watches && watchDetail(watchList),
    }),
};

const watchName = ({ selection }) => (selection ? selection.name || "anonymous" : "An empty list");

function statePills({ has_data, is_loading, is_stale, error }) {
  const pills = [is_loading && pill("loading", "blue"), is_stale && pill("stale", "amber"), error !== null && pill("error", "red")];
  return pills.some(Boolean) ? pills : has_data ? pill("fresh", "green") : pill("no data");
}

function watchDetail({ id, chosen }) {
  if (isAbsent(id)) return placeholder("Choose a watch to see which writes woke it.");
  if (!chosen) return [heading(`Watch ${id}`), placeholder("This watch has ended.")];
  const { watch, updates } = chosen;
  const { selection } = watch;
  const started = h("li.update", time(watch.started_at), h("span.muted", "It started."));
  return [
    heading(watchName(watch), selection && kindPill(selection.kind), statePills(watch.state)),
    selection?.record && h("p", h("span.muted", "On "), recordLink(selection.record)),
    watch.state.error && h("p.error", watch.state.error),
    part("Which write woke it", h("ul.facts", updates.map(updateItem), andMore(updates.length, watch.update_count), started)),
    selection && variableTable(selection.variables),
  ];
}

function updateItem({ at, state: shown, wakes }) {
  const writes = [...Map.groupBy(wakes, (wake) => wake.write.id).values()];
  const cause = (ofOneWrite) => [writeLink(ofOneWrite[0].write), ofOneWrite.map(({ change }) => change && h("div", changeText(change)))];
  const none = h("span.muted", "No write changed what it reads: a request began or ended.");
  return h("li.update", time(at), h("div.rest", writes.length > 0 ? writes.map(cause) : none), statePills(shown));
}
