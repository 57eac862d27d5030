// What several tabs are made of.

const number = (n) => n.toLocaleString("en");
const plural = (n, one, many = `${one}s`) => `${number(n)} ${n === 1 ? one : many}`;
const duration = (ms) => (ms < 1000 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(1)} s`);
const size = (n) => (n < 1000 ? `${n} B` : n < 1e6 ? `${(n / 1e3).toFixed(1)} KB` : `${(n / 1e6).toFixed(1)} MB`);
const timeOfDay = (at) => new Date(state.epoch + at).toTimeString().slice(0, 8);
const time = (at) => h("span.time", timeOfDay(at));

/** `tone` is red, blue, purple, green or amber; without one it is grey. */
const pill = (text, tone) => h("span.pill", { "data-tone": tone }, text);
const note = (...text) => h("p.note", ...text);
const placeholder = (...text) => h("p.placeholder", ...text);
const andMore = (shown, all) => all > shown && h("li.note", `and ${number(all - shown)} more`);
const button = (text, onclick) => h("button.plain", { type: "button", onclick }, text);

const link = (tab, id, text) => h("button.link", { type: "button", onclick: () => followLink(tab, id) }, text);
const recordLink = (id) => h("code", link("records", id, id));
const fieldLink = (id, field) => [recordLink(id), field && h("code", `.${field}`)];

const KIND_TONES = { query: "blue", mutation: "purple", subscription: "green" };
const kindPill = (kind) => pill(kind, KIND_TONES[kind]);

const ORIGINS = {
  Edit: ["local edit"],
  Optimistic: ["optimistic", "amber"],
  Rollback: ["rollback", "red"],
  Redirect: ["redirect"],
  Restore: ["restore"],
  Storage: ["from storage"],
  OtherProcess: ["other process"],
  Expiry: ["maximum age", "amber"],
  Reset: ["reset", "red"],
};
const originPill = (origin) => (ORIGINS[origin] ? pill(...ORIGINS[origin]) : kindPill(origin));

/** A write that has left the buffer has only its id. */
function writeLink({ id, origin, operation }) {
  if (!origin) return h("span.muted", `write ${id}, which is forgotten`);
  return h("span.inline", link("writes", id, `Write ${id}`), originPill(origin), operation);
}

function changeText({ did, record, field, type }) {
  return [h("span.muted", `${did} `), record ? fieldLink(record, field) : type ? ["every ", h("code", type)] : "everything"];
}

const changeList = (changes, count) => h("ul.facts", changes.map((change) => h("li", changeText(change))), andMore(changes.length, count));

const variableText = (variables) => variables.map(([name, json]) => `${name}: ${json}`).join(", ");

function variableTable(variables) {
  const row = ([name, json]) => h("tr", h("th", `$${name}`), h("td", json === null ? h("span.hidden", "hidden") : jsonText(json)));
  return variables.length > 0 && part("Variables", h("table.fields", variables.map(row)));
}

const jsonText = (json) => h(json.startsWith('"') ? "span.text" : "span.literal", json);
const part = (title, ...content) => h("section.part", { "aria-label": title }, h("h3", title), ...content);
const documentText = (text) => part("Document", h("pre", text));

/** One row of a tab's list, which opens `id` in the detail. */
function row(id, ...content) {
  const isChosen = state.chosen[state.tab] === id;
  return h("li", { key: id }, h("button.row", { "aria-current": isChosen && "true", onclick: () => show(state.tab, id) }, ...content));
}

const filterText = () => state.filter[state.tab] ?? "";
const matchesFilter = (...texts) => texts.join(" ").toLowerCase().includes(filterText().toLowerCase());

/** A list with a search field, beside the detail of its chosen row. */
function listAndDetail({ search, rows, footer, detail }) {
  const tab = state.tab;
  const oninput = ({ target }) => {
    state.filter[tab] = target.value;
    update();
  };
  const field = h("input", { type: "search", placeholder: search, "aria-label": search, value: filterText(), spellcheck: "false", oninput });
  return [
    h("section.card.list", { key: tab }, field, h("div.scroll", h("ul", rows), footer)),
    h("section.card.detail.scroll", { key: `${tab} ${state.chosen[tab]}` }, detail),
  ];
}

/** The foot of a list of which only the first `ROWS` are shown. */
function listFooter(count, whenEmpty) {
  if (count === 0) return placeholder(filterText() ? "Nothing matches." : whenEmpty);
  return count >= ROWS && note(`These are the latest ${ROWS}. Search to find others.`);
}

function heading(title, ...rest) {
  const goBack = () => show(...state.trail.pop());
  const back = state.trail.length > 0 && h("button.back", { "aria-label": "Back", title: "Back", onclick: goBack }, "←");
  return h("div.heading", back, h("h2", title), ...rest);
}

const columns = (left, right) => h("div.columns", h("div", left), h("div", right));
