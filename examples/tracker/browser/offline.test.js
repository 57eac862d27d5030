// The tracker on IndexedDB: with no network, in two tabs, and with no storage at all.

import assert from "node:assert/strict";
import { afterEach, beforeEach, test } from "node:test";
import { browser, server, Tab, VIEWPORT } from "./support.js";

let context;
const tabs = [];

beforeEach(async () => {
  context = await browser.newContext({ viewport: VIEWPORT });
});

afterEach(async () => {
  await context.close();
  // The browser itself logs each request that finds no network.
  const problems = tabs.splice(0).flatMap((tab) => tab.problems);
  assert.deepEqual(problems.filter((problem) => !problem.includes("net::ERR_")), []);
});

async function openTab() {
  const tab = await Tab.create(context);
  tabs.push(tab);
  await tab.open(server.url);
  return tab;
}

async function add(tab, title) {
  await tab.page.getByLabel("New issue").fill(title);
  await tab.page.getByRole("button", { name: "Add", exact: true }).click();
}

const starred = (tab, title) => tab.row(title).locator('.star[aria-pressed="true"]');
const waitForWaiting = (tab, text) => tab.page.getByRole("status").getByText(text, { exact: true }).waitFor();
const waitUntilSent = (tab) => tab.page.getByRole("status").waitFor({ state: "hidden" });

/** The issues on the server whose titles start with `prefix`, oldest first. A starred one ends in `*`. */
async function onServer(prefix) {
  const query = "{ project { issues(first: 1000) { edges { node { title starred } } } } }";
  const response = await fetch(`${server.url}/graphql`, { method: "POST", body: JSON.stringify({ query }) });
  const issues = (await response.json()).data.project.issues.edges.map((edge) => edge.node).reverse();
  return issues.filter(({ title }) => title.startsWith(prefix)).map(({ title, starred }) => title + (starred ? "*" : ""));
}

/** All that the origin's database holds, as text. */
function stored(tab) {
  return tab.page.evaluate(async () => {
    const result = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));
    const database = await result(indexedDB.open("tracker"));
    const rows = await result(database.transaction("rows").objectStore("rows").getAll());
    database.close();
    return rows.map((row) => new TextDecoder().decode(row)).join("\n");
  });
}

test("an issue is added and starred with no network, and both survive a reload", async () => {
  const tab = await openTab();
  await tab.page.evaluate(() => navigator.serviceWorker.ready.then(() => {}));
  await context.setOffline(true);
  await add(tab, "Tunnel: no signal");
  await waitForWaiting(tab, "1 change waiting");
  await tab.row("Tunnel").locator(".star").click();
  await waitForWaiting(tab, "2 changes waiting");

  await tab.page.reload();
  await tab.page.locator("#offline li").first().waitFor();
  assert.equal(await starred(tab, "Tunnel").count(), 1, "the first list has the changes in it");
  await tab.waitForRows(9);
  await waitForWaiting(tab, "2 changes waiting");
  await tab.screenshot("offline");
  assert.deepEqual(await onServer("Tunnel"), []);

  await tab.row("Tunnel").evaluate((row) => (row.isTheGuess = true));
  await context.setOffline(false);
  await waitUntilSent(tab);
  assert.deepEqual(await onServer("Tunnel"), ["Tunnel: no signal*"]);
  await tab.row("Tunnel").getByText("#25").waitFor();
  await starred(tab, "Tunnel").waitFor();
  assert.ok(await tab.row("Tunnel").evaluate((row) => row.isTheGuess), "the row was not mounted again");
  await tab.row("Tunnel").locator(".title").click();
  await tab.waitForTitle("Tunnel: no signal");
  await tab.page.locator('.live[data-status="Live"]').waitFor();
});

test("two tabs queue, and when the sending one is closed in the middle the other takes over", async () => {
  const [sender, other] = [await openTab(), await openTab()];
  // The server applies the first request, but its answer never arrives.
  let applied;
  const keyOfFirst = new Promise((resolve) => (applied = resolve));
  await sender.page.route("**/graphql", async (route) => {
    await route.fetch();
    applied(route.request().headers()["idempotency-key"]);
  });
  await add(sender, "Relay 1");
  const key = await keyOfFirst;
  await add(other, "Relay 2");
  await waitForWaiting(sender, "2 changes waiting");
  await sender.row("Relay 2").locator(".star").click();
  await waitForWaiting(other, "3 changes waiting");
  await starred(other, "Relay 2").waitFor();
  assert.deepEqual([sender.sent, other.sent], [["AddIssue"], []]);

  const again = other.page.waitForRequest("**/graphql");
  await sender.page.close();
  assert.equal((await again).headers()["idempotency-key"], key);
  await waitUntilSent(other);
  assert.deepEqual(await onServer("Relay"), ["Relay 1", "Relay 2*"]);
  assert.deepEqual(other.sent, ["AddIssue", "AddIssue", "SetStarred"]);
  assert.equal(await other.row("Relay").count(), 2);
});

test("after a logout in one tab, nothing that the other was writing is kept or sent", async () => {
  const [leaver, writer] = [await openTab(), await openTab()];
  const isQueued = (route) => route.request().headers()["idempotency-key"];
  await context.route("**/graphql", (route) => (isQueued(route) ? route.abort() : route.continue()));
  await writer.page.evaluate(() => {
    let count = 0;
    setInterval(() => {
      const input = document.querySelector("form input");
      if (!input) return;
      input.value = `Secret ${++count}`;
      input.dispatchEvent(new Event("input", { bubbles: true }));
      input.form.requestSubmit();
    }, 40);
  });
  await leaver.row("Secret 3").first().waitFor();
  assert.match(await stored(leaver), /Secret 3/);

  const reloaded = writer.page.waitForEvent("load");
  await leaver.page.getByText("Log out").click();
  await reloaded;
  await writer.page.locator('.live[data-status="Live"]').waitFor();
  await context.unroute("**/graphql");
  // Whatever was still in the queue would go before this.
  await add(leaver, "Next user");
  await leaver.row("Next user").getByText("#").waitFor();
  assert.deepEqual(await onServer("Secret"), []);
  assert.doesNotMatch(await stored(leaver), /Secret/);
  for (const tab of [leaver, writer]) assert.equal(await tab.row("Secret").count(), 0);
});

const REFUSALS = {
  "refuses to open the database": () => {
    IDBFactory.prototype.open = () => {
      throw new DOMException("access is denied", "SecurityError");
    };
  },
  "has no room": () => {
    IDBObjectStore.prototype.put = () => {
      throw new DOMException("no room", "QuotaExceededError");
    };
  },
};

for (const [refusal, refuse] of Object.entries(REFUSALS)) {
  test(`in a browser that ${refusal}, the app works online and says so when it cannot`, async () => {
    await context.addInitScript(refuse);
    const tab = await openTab();
    await tab.page.getByText("Load more").click();
    await tab.waitForRows(16);
    await add(tab, refusal);
    await tab.row(refusal).getByText("#").waitFor();
    assert.deepEqual(await onServer(refusal), [refusal]);

    await context.setOffline(true);
    await add(tab, "Not kept");
    await tab.page.getByText("The change was not made").waitFor();
    assert.equal(await tab.row("Not kept").count(), 0);
  });
}
