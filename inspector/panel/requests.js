// The requests, newest first, and why each was sent.

/** In a word for the list, and in a sentence. */
const REASONS = {
  Lacking: ["not in the store", "A fetch or a new watch needed data that the store lacked, or held only as stale."],
  Expired: ["expired", "The store had all its data, but the query had expired, or its last response was unfinished or unreadable."],
  Policy: ["by policy", "The store had all its data, but the fetch policy asks the network in any case."],
  Repair: ["repair", "Data that is in use had become stale or incomplete, so its query was sent again."],
  Refetch: ["refetch", "The app asked for a refetch."],
  Poll: ["refresh", "A poll fell due, or the app came back into focus or online."],
  Page: ["next page", "The app asked for another page of a list."],
  Renewal: ["renewal", "A query's answer left rows of a list stale or unconfirmed, and this page renews them."],
  Direct: ["", "The app sent it."],
  Queued: ["queued", "It was first in the offline queue."],
};

const reasonOf = ({ reason }) => REASONS[reason] ?? [reason, reason];
const requestName = (request) => request.name ?? "anonymous";

tabs.requests = {
  title: "Requests",
  count: () => state.requests.size,

  view() {
    const all = [...state.requests.values()].filter((r) => matchesFilter(r.name, r.kind, reasonOf(r)[0], r.outcome));
    const rows = all.sort((a, b) => b.order - a.order).slice(0, ROWS).map((request) =>
      row(
        request.id,
        h("span.name", requestName(request)),
        h("span.rest", reasonOf(request)[0]),
        request.responses > 0 && h("span.time", size(request.received_bytes)),
        request.ended_at !== null && h("span.time", duration(request.ended_at - request.at)),
        outcomePill(request) || kindPill(request.kind),
      ));
    const detail = requestDetail(state.chosen.requests);
    return listAndDetail({ search: "Search requests", rows, footer: listFooter(all.length, "Nothing has been sent."), detail });
  },
};

/** Nothing for one that went well. */
function outcomePill({ kind, outcome, errors }) {
  if (outcome === null) return kind === "subscription" ? pill("listening", "green") : pill("in flight", "amber");
  if (outcome === "cancelled") return pill("cancelled");
  return errors.length > 0 && pill(outcome === "failed" ? "failed" : "errors", "red");
}

function requestDetail(id) {
  if (isAbsent(id)) return placeholder("Choose a request to see why it was sent.");
  const request = state.requests.get(id);
  if (!request) return [heading("A request"), placeholder("It is no longer among the latest.")];
  const writes = [...state.writes.values()].filter((write) => write.request === id).sort((a, b) => b.id - a.id);
  const written = (write) => h("li.inline", writeLink(write.title), h("span.muted", plural(write.change_count, "change")));
  const since = (at) => (at === null ? "–" : duration(at - request.at));
  const figures = [
    ["Sent at", timeOfDay(request.at)],
    ["First response", since(request.first_response_at)],
    ["In all", since(request.ended_at)],
    ["Sent", size(request.sent_bytes)],
    [request.responses > 1 ? `Received in ${number(request.responses)} parts` : "Received", size(request.received_bytes)],
    request.status !== null && ["Status", request.status],
  ];
  return [
    heading(requestName(request), kindPill(request.kind), outcomePill(request)),
    h("dl.figures", figures.filter(Boolean).map(([name, value]) => h("div", h("dt", name), h("dd", value)))),
    request.errors.map((message) => h("p.error", message)),
    columns(
      [
        part("Why it was sent", h("p", reasonOf(request)[1]), h("ul.facts", gapItems(request.gaps)), staledBy(request)),
        writes.length > 0 && part("What it wrote", h("ul.facts", writes.slice(0, 10).map(written), andMore(10, writes.length))),
      ],
      [variableTable(request.variables), documentText(request.text)],
    ),
  ];
}

function gapItems(gaps) {
  return [...Map.groupBy(gaps, (gap) => `${gap.is_stale} ${gap.record}`).values()].map((alike) => {
    const [{ record, is_stale }] = alike;
    const fields = alike.map((gap) => gap.field).filter(Boolean);
    const named = fields.length > 1 ? [recordLink(record), h("code", ` { ${fields.join(" ")} }`)] : fieldLink(record, fields[0]);
    return h("li", named, " ", is_stale ? pill("stale", "amber") : pill("missing", "red"));
  });
}

/** The last write that made any of a request's gaps stale, and how. */
function staledBy({ gaps }) {
  const gap = gaps.filter((gap) => gap.write !== null).sort((a, b) => a.write - b.write).at(-1);
  const write = gap && state.writes.get(gap.write);
  if (!write) return false;
  const isPartOf = (id, owner) => id === owner || id.startsWith(`${owner}:`) || id.startsWith(`client:${owner}:`);
  const invalidations = write.changes.filter(({ did }) => did === "invalidated");
  const change =
    write.title.origin === "Expiry"
      ? { did: "expired", record: gap.record, field: gap.field }
      : (invalidations.find(({ record }) => record && isPartOf(gap.record, record)) ?? invalidations.find(({ record }) => !record));
  return h("p", h("span.muted", "After "), writeLink(write.title), " ", change && changeText(change));
}
