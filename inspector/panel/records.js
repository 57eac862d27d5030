// The records: searching, following links, editing, and what keeps each.

const ROOT = "client:root";
const FIELDS = 100;
const ITEMS = 20;
/** A retain comes and goes with no event, so the keepers are asked for now and then. */
const KEEPERS_MS = 1000;

/** Edges and other objects without an id of their own are listed after those with one. */
const isPath = (id) => id !== ROOT && id.startsWith("client:");

const search = new Scan();
const keepers = new Scan();
let keepersAskedAt = 0;
let searchedRevision = 0;

/** The record in the detail. `record` is undefined until it is known, and null if there is none. */
let opened = {};

function open(id) {
  opened = { id, record: undefined, from: 0, itemsFrom: new Map(), changed: new Set(), editing: null };
}

async function readRecord(wanted) {
  const { id, from, itemsFrom } = wanted;
  const { record } = await ask({ ask: "record", id, from });
  for (const [index, field] of record?.fields.entries() ?? []) {
    const start = itemsFrom.get(field.key);
    if (start >= field.length) itemsFrom.delete(field.key);
    else if (start) record.fields[index] = (await ask({ ask: "items", id, field: from + index, from: start })).field ?? field;
    const before = wanted.record?.fields.find(({ key }) => key === field.key);
    if (before && isAbsent(field.length) && JSON.stringify(before.value) !== JSON.stringify(field.value)) wanted.changed.add(field.key);
  }
  wanted.record = record;
}

tabs.records = {
  title: "Records",
  count: () => state.counts.ids,

  async refresh(hasNews) {
    const id = (state.chosen.records ??= ROOT);
    const hasChanged = searchedRevision !== state.revision;
    const areKeepersDue = !keepers.isLong && Date.now() > keepersAskedAt + KEEPERS_MS;
    if (areKeepersDue) keepersAskedAt = Date.now();
    searchedRevision = state.revision;
    search.keepCurrent({ ask: "search", text: state.filter.records ?? "" }, hasChanged);
    keepers.keepCurrent({ ask: "keepers", id }, hasChanged || areKeepersDue);
    if (opened.id !== id) open(id);
    if (hasNews || opened.record === undefined) await readRecord(opened);
  },

  view: () =>
    listAndDetail({
      search: "Search ids, types and text",
      rows: search.found?.toSorted((a, b) => isPath(a.id) - isPath(b.id)).map(({ id, type, text }) =>
        row(id, h("code.name", { title: id }, id), h("span.rest", text !== id && text), pill(type))),
      footer: scanFooter(search, "Nothing matches."),
      detail: opened.id === state.chosen.records && recordDetail(opened),
    }),
};

function scanFooter(scan, whenEmpty) {
  if (!scan.found || (scan.isRunning && scan.isLong)) return note("Searching…");
  const again = scan.isLong && scan.isOutdated && note("The store has changed since. ", button("Search again", () => scan.run()));
  const more = scan.hasMore && note(button("Show more", () => scan.showMore()));
  return [scan.found.length === 0 && note(whenEmpty), again, more];
}

function recordDetail({ id, record }) {
  if (record === undefined) return heading(id);
  if (record === null) {
    return [heading(id), placeholder("There is no such record to show. It was never fetched, was collected, or only a mutation or a subscription has brought it.")];
  }
  const invalidate = button("Invalidate", () => command({ ask: "invalidate", id }));
  const writes = [...state.writes.values()].filter((write) => write.changes.some((change) => change.record === id));
  const latest = writes.sort((a, b) => b.id - a.id).slice(0, 5);
  return [
    heading(id, record.type ? pill(record.type) : pill("deleted", "red"), h("span.rest"), invalidate),
    columns(
      [h("table.fields", record.fields.map(fieldRow)), pager(opened.from, FIELDS, record.count, (from) => (opened.from = from))],
      [
        part("What keeps it", keeperList(), scanFooter(keepers, "Nothing. The next collection takes it.")),
        latest.length > 0 && part("Latest writes", h("ul.facts", latest.map((write) => h("li.inline", writeLink(write.title), time(write.stamp.at))))),
      ],
    ),
  ];
}

function pager(from, step, count, move) {
  const go = (label, text, to) => {
    const onclick = () => {
      move(to);
      update();
    };
    return h("button.plain", { "aria-label": label, disabled: (to < 0 || to >= count) && "", onclick }, text);
  };
  const range = `${number(from + 1)}–${number(Math.min(from + step, count))} of ${number(count)}`;
  return (count > step || from > 0) && h("div.pager", go("Previous", "‹", from - step), range, go("Next", "›", from + step));
}

function fieldRow(field) {
  const { key, value, length, editable } = field;
  if (opened.editing === key) return h("tr", { key: `editing ${key}` }, h("th", key), h("td", { colspan: 2 }, editor(field)));
  const from = opened.itemsFrom.get(key) ?? 0;
  const edit = () => {
    opened.editing = key;
    render();
    document.querySelector(".editor input").select();
  };
  return h(
    "tr",
    h("th", key),
    h(
      "td",
      // A new key makes a new element, which flashes once.
      h(opened.changed.has(key) ? "span.changed" : "span", { key: length ?? JSON.stringify(value) }, valueView(value, from)),
      field.is_optimistic && pill("optimistic", "amber"),
      field.is_stale && pill("stale", "amber"),
      pager(from, ITEMS, length ?? 0, (to) => opened.itemsFrom.set(key, to)),
    ),
    h("td.tools", editable !== null && h("button.edit", { "aria-label": `Edit ${key}`, onclick: edit }, "Edit")),
  );
}

function valueView(value, from = 0) {
  if (value === null) return h("span.hidden", { title: "Only a mutation or a subscription has brought this, and no query reads it." }, "hidden");
  if ("link" in value) return recordLink(value.link);
  if ("error" in value) return [jsonText("null"), " ", h("span.error", value.error)];
  if ("json" in value) return jsonText(value.json);
  if (value.items.length === 0) return jsonText("[]");
  return h("ol.items", value.items.map((item, index) => h("li", h("span.index", from + index), valueView(item))));
}

function editor({ key, editable }) {
  const close = () => {
    [opened.editing, state.refusal] = [null, null];
    update();
  };
  const onsubmit = async (event) => {
    event.preventDefault();
    if (await command({ ask: "set", id: opened.id, key, json: event.target.elements.json.value })) close();
  };
  const onkeydown = ({ key }) => {
    if (key === "Escape") close();
  };
  const input = h("input", { name: "json", "aria-label": `${key} as JSON`, value: editable, spellcheck: "false", autocomplete: "off" });
  return h("form.editor", { onsubmit, onkeydown }, input, h("button.primary", "Save"), button("Cancel", close));
}

const OTHER_KEEPERS = {
  Optimistic: "A pending optimistic update has read or written it.",
  Restored: "It was restored, and the guard of that is held.",
  KeptField: "A field that keep_field names holds it.",
  OlderQuery: "It was written while an older query is in flight.",
  Permanent: "It is never collected.",
};

function keeperList() {
  const all = keepers.found ?? [];
  const name = (by) => [h("b", by.name || "anonymous"), by.variables.length > 0 && h("code.muted", `(${variableText(by.variables)})`)];
  const keeper = ({ how, by, path }) => {
    if (!by) return h("li", OTHER_KEEPERS[how] ?? how);
    const status = how === "Retained" ? pill("retained", "green") : pill("in the release buffer");
    return h("li", h("span.inline", h("span", name(by)), status), path && h("code.path", path.replaceAll(".", " › ")));
  };
  const readers = [...new Set(all.filter(({ how }) => how === "Reader").map(({ by }) => by.name || "anonymous"))].sort();
  const others = all.filter(({ how }) => how !== "Reader").sort((a, b) => (a.by?.name ?? "").localeCompare(b.by?.name ?? ""));
  const readBy = readers.length > 0 && h("li", h("span.muted", "Read by "), readers.map((reader, index) => [index > 0 && ", ", h("b", reader)]));
  return h("ul.facts", others.map(keeper), readBy);
}
