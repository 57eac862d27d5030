// The writes and collections, newest first: what each write changed, and whom it woke.

tabs.writes = {
  title: "Writes",
  count: () => Math.max(0, ...state.writes.keys()),

  view() {
    const words = ({ title, changes }) => [ORIGINS[title.origin]?.[0] ?? title.origin, title.operation, ...changes.map((change) => change.record)];
    const writes = [...state.writes.values()].filter((write) => matchesFilter(...words(write)));
    const collections = [...state.collections.values()].filter(({ dropped }) => dropped > 0 && matchesFilter("collection"));
    const orderOf = (entry) => entry.stamp?.order ?? entry.order;
    const all = [...writes, ...collections].sort((a, b) => orderOf(b) - orderOf(a));
    return listAndDetail({
      search: "Search operations and records",
      rows: all.slice(0, ROWS).map((entry) => (entry.title ? writeRow(entry) : collectionRow(entry))),
      footer: listFooter(all.length, "Nothing has been written."),
      detail: writeDetail(state.chosen.writes),
    });
  },
};

function writeRow({ id, title, change_count, woke_count }) {
  const summary = plural(change_count, "change") + (woke_count > 0 ? `, woke ${number(woke_count)}` : "");
  return row(id, h("span.index", id), title.operation && h("span.name", title.operation), h("span.rest", summary), originPill(title.origin));
}

function collectionRow({ dropped, ids }) {
  return h("li", h("div.row", h("span.index"), h("span.rest", `${plural(dropped, "record")} dropped, ${plural(ids, "id")} left`), pill("collection")));
}

function writeDetail(id) {
  if (isAbsent(id)) return placeholder("Choose a write to see what it changed, and whom it woke.");
  const write = state.writes.get(id);
  if (!write) return [heading(`Write ${id}`), placeholder("It is no longer among the latest.")];
  const { title, changes, woke } = write;
  const request = state.requests.get(write.request);
  const settles = write.layer !== null && title.origin in KIND_TONES;
  const woken = (watch) => h("li.inline", link("watches", watch.id, watch.name || "anonymous"), h("code.muted", watch.record));
  const nothing = title.origin === "Reset" ? "Every record is forgotten." : "Nothing that may be shown has another value.";
  return [
    heading(`Write ${id}`, originPill(title.origin), title.operation, h("span.rest"), time(write.stamp.at)),
    request && h("p", h("span.muted", "It answers the request "), link("requests", request.id, requestName(request))),
    settles && h("p.muted", "It takes the place of an optimistic update."),
    columns(
      part("What it changed", changes.length > 0 ? changeList(changes, write.change_count) : note(nothing)),
      part("Whom it woke", woke.length > 0 ? h("ul.facts", woke.map(woken), andMore(woke.length, write.woke_count)) : note("No watch.")),
    ),
  ];
}
