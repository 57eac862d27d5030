// The inspector as an overlay on the tracker. The tests follow one another in one tab.

import assert from "node:assert/strict";
import { after, afterEach, test } from "node:test";
import { Panel, shows } from "../../panel.js";
import { browser, server, Tab } from "./support.js";

const NEWEST = "Labels flicker while zooming";
const UNSTARRED = "Add an example with a custom layer";

let tab, overlay, panel;

afterEach(() => assert.deepEqual(tab.problems, []));
after(() => tab?.page.close());

const star = (title) => tab.row(title).locator(".star");
const waitForStar = (title, on) => tab.row(title).locator(`.star[aria-pressed="${on}"]`).waitFor();

test("a button opens it, and looking at every tab sends nothing", async () => {
  tab = await Tab.create(browser, { viewport: { width: 1140, height: 820 } });
  await tab.open(server.url);
  overlay = tab.page.locator('iframe[title="tasuki inspector"]');
  panel = new Panel(overlay.contentFrame());
  const launcher = panel.root.getByRole("button", { name: "Open the inspector" });
  await launcher.waitFor();
  await tab.screenshot("inspector-closed");
  await launcher.click();
  await panel.heading("client:root").waitFor();

  await panel.choose("Watches", "HeaderProject", "fresh");
  await panel.choose("Requests", "Changes", "listening");
  await panel.choose("Writes", "local edit");
  await panel.tab("Optimistic").click();
  await shows(panel.detail, "No optimistic update");
  await panel.tab("Queue").click();
  await shows(panel.detail, "No mutation is waiting");
  assert.deepEqual(tab.sent, []);
});

test("links lead from the root to an issue, and back", async () => {
  await panel.tab("Records").click();
  await panel.field('issue(id:"issue-24")').locator(".link").click();
  await shows(panel.field("title"), NEWEST);
  await panel.detail.getByRole("button", { name: "Back" }).click();
  await panel.heading("client:root").waitFor();
});

test("it says what keeps a record", async () => {
  await panel.openRecord("issue-23");
  const keepers = panel.part("What keeps it");
  await shows(keepers.locator("li"), /Home.*retained.*project › issues › edges › 1 › node/);
  await shows(keepers, /Read by .*RowIssue, StarIssue/);
});

test("offline, a star is a layer and an entry of the queue, whose variables are hidden", async () => {
  await panel.setNetwork("Offline");
  await star(UNSTARRED).click();
  await shows(panel.field("starred"), /true.*optimistic/);
  await panel.root.getByRole("searchbox").fill("issue-2");
  await panel.row("issue-21").waitFor();
  await tab.screenshot("inspector");

  await panel.tab("Optimistic").click();
  await shows(panel.detail.locator(".entry"), /setStarred.*issue-23\.starred/i);
  await tab.screenshot("inspector-layers");
  await panel.tab("Queue").click();
  await shows(panel.detail, /Held up: .*offline.*SetStarred.*waiting/);
  await shows(panel.field("$id"), "hidden");
  assert.doesNotMatch(await panel.detail.innerText(), /issue-23/);
  await tab.screenshot("inspector-queue");
  assert.deepEqual(tab.sent, []);

  await panel.setNetwork("Online");
  await shows(panel.detail, "No mutation is waiting");
  await panel.choose("Requests", "SetStarred", "mutation");
  await shows(panel.part("Why it was sent"), "first in the offline queue");
  await shows(panel.detail.locator(".figures"), /First response\d.* m?s.*Received\d+ B.*Status200/);
  assert.doesNotMatch(await panel.detail.innerText(), /issue-23|idempotency/i);
});

test("it says which write woke a component, and whom else", async () => {
  await panel.choose("Watches", "StarIssue", "issue-23");
  const wakes = panel.part("Which write woke it");
  await shows(wakes, /optimistic.*set issue-23\.starred/);
  await tab.screenshot("inspector-watch");
  await wakes.getByRole("button", { name: /^Write/ }).last().click();
  await shows(panel.part("Whom it woke"), "StarIssue");
  assert.equal(await panel.part("Whom it woke").locator("li").count(), 1);
  await tab.screenshot("inspector-write");
});

test("a search finds text, and markup in a record stays text", async () => {
  await panel.tab("Records").click();
  await panel.root.getByRole("searchbox").fill("</SCRIPT>");
  await panel.row("issue-19").click();
  await shows(panel.field("title"), "A </script> or <!-- in a place name");

  const markup = "<img src=x onerror=console.error(1)><b>bold</b>";
  await panel.edit("title", JSON.stringify(markup));
  await shows(panel.field("title").locator(".text"), markup);
  await tab.row(markup).waitFor();
  assert.equal(await panel.root.locator("img").count(), 0);
});

test("an edit that is not JSON is refused, and can be left", async () => {
  await panel.edit("title", "no quotes");
  await shows(panel.root.getByRole("alert"), "Text needs quotes");
  await panel.detail.getByRole("textbox").press("Escape");
  await shows(panel.field("title").locator(".text"), "bold");
});

test("an invalidated record is fetched again, and it says why", async () => {
  await panel.openRecord("issue-19");
  await panel.detail.getByRole("button", { name: "Invalidate" }).click();
  await tab.row("A </script> or <!-- in a place name").waitFor();
  await panel.choose("Requests", "Home", "repair");
  await shows(panel.part("Why it was sent"), /issue-19 {.* title .*} stale.*After Write \d+local edit invalidated issue-19/);
  await tab.screenshot("inspector-request");
});

test("a query for what is missing names the field", async () => {
  await tab.row(UNSTARRED).locator(".title").click();
  await panel.choose("Requests", "Selected", "not in the store");
  await shows(panel.part("Why it was sent"), 'client:root.issue(id:"issue-23") missing');
  await shows(panel.field("$id"), '"issue-23"');
});

test("it stays open over a reload, and closes to its button", async () => {
  await tab.open(server.url);
  await waitForStar(UNSTARRED, true);
  await panel.root.getByRole("button", { name: "Close the inspector" }).click();
  await panel.root.getByRole("button", { name: "Open the inspector" }).waitFor();
  assert.equal((await overlay.boundingBox()).width, 36);
  assert.equal(await tab.page.evaluate(() => document.documentElement.style.paddingBottom), "");
});
