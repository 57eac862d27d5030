// The tests share one server, and each leaves its first page of issues as it found it.

import assert from "node:assert/strict";
import { afterEach, test } from "node:test";
import { browser, server, Tab } from "./support.js";

const NEWEST = "Labels flicker while zooming";
const MARKUP = "A </script> or <!-- in a place name breaks popups";

const tabs = [];

afterEach(async () => {
  const used = tabs.splice(0);
  await Promise.all(used.map((tab) => tab.page.close()));
  assert.deepEqual(used.flatMap((tab) => tab.problems), []);
});

async function newTab(options) {
  tabs.push(await Tab.create(browser, options));
  return tabs.at(-1);
}

async function openTab() {
  const tab = await newTab();
  await tab.open(server.url);
  return tab;
}

const star = (within) => within.locator(".star");
const waitForStar = (within, on) => within.locator(`.star[aria-pressed="${on}"]`).waitFor();
const waitForText = (tab, text) => tab.page.getByText(text).waitFor();

test("the page is whole without JavaScript", async () => {
  const { page } = await newTab({ javaScriptEnabled: false });
  await page.goto(`${server.url}/async`);
  assert.equal(await page.locator("li").count(), 8);
  assert.match(await page.locator(".body").innerText(), /^Street names vanish/);
});

for (const path of ["/", "/in-order", "/async"]) {
  test(`${path} is hydrated in place, with no second fetch`, async () => {
    const tab = await newTab();
    await tab.page.route("**/tracker.wasm", async (route) => {
      await tab.page.$$eval("li, .heading", (nodes) => nodes.forEach((node) => (node.fromServer = true)));
      await route.continue();
    });
    await tab.open(server.url + path);
    const kept = await tab.page.$$eval("li, .heading", (nodes) => nodes.filter((node) => node.fromServer).length);
    assert.equal(kept, 9);

    // The title is drawn anew from the imported record, as the answer is made to leave it out.
    const release = await tab.holdNextRequest();
    release({ data: { issue: { id: "issue-19", body: "From the network." } } });
    await tab.row(MARKUP).locator(".title").click();
    await tab.waitForTitle(MARKUP);
    assert.deepEqual(tab.sent, ["Selected"]);
  });
}

test("pages load to the end", async () => {
  const tab = await openTab();
  await tab.screenshot("tracker");
  const more = tab.page.getByText("Load more");
  await more.click();
  await tab.waitForRows(16);
  await more.click();
  await tab.waitForRows(24);
  await more.waitFor({ state: "hidden" });
  assert.deepEqual(tab.sent, ["ListPage", "ListPage"]);
});

test("the pane keeps its issue until the next is there, and going back sends nothing", async () => {
  const tab = await openTab();
  const release = await tab.holdNextRequest();
  await tab.row("Compass").locator(".title").click();
  await tab.page.locator("li.selected", { hasText: "Compass" }).waitFor();
  assert.equal(await tab.page.getByLabel("Title").inputValue(), NEWEST);
  release();
  await waitForText(tab, "The bearing is not wrapped");
  await tab.row(NEWEST).locator(".title").click();
  await tab.waitForTitle(NEWEST);
  assert.deepEqual(tab.sent, ["Selected"]);
});

test("a failed query goes to its error boundary, and the next clears it", async () => {
  const tab = await openTab();
  (await tab.holdNextRequest())({ errors: [{ message: "out of order" }] });
  await tab.row("Compass").locator(".title").click();
  await waitForText(tab, "This issue could not be loaded.");
  await tab.row(MARKUP).locator(".title").click();
  await tab.waitForTitle(MARKUP);
});

test("a star shows in list and pane before the server has answered", async () => {
  const tab = await openTab();
  const release = await tab.holdNextRequest();
  await star(tab.row(NEWEST)).click();
  await waitForStar(tab.row(NEWEST), false);
  await waitForStar(tab.detail, false);
  release();
  await waitForText(tab, "24 open · 3 starred");
  await star(tab.detail).click();
  await waitForText(tab, "24 open · 4 starred");
  await waitForStar(tab.row(NEWEST), true);
});

test("a refused star is rolled back", async () => {
  const tab = await openTab();
  const refuse = async (checked) => {
    await tab.page.getByRole("switch").click();
    await tab.page.getByRole("switch", { checked }).waitFor();
  };
  await refuse(true);
  const release = await tab.holdNextRequest();
  await star(tab.row("Compass")).click();
  await waitForStar(tab.row("Compass"), true);
  release();
  await waitForText(tab, "The star was rolled back: stars are being refused.");
  await waitForStar(tab.row("Compass"), false);
  await tab.screenshot("refused");
  await refuse(false);
});

test("a refused deletion brings its row back", async () => {
  const tab = await openTab();
  const release = await tab.holdNextRequest();
  await tab.row(NEWEST).getByLabel("Delete").click();
  await tab.waitForRows(7);
  await waitForText(tab, "Select an issue.");
  release({ errors: [{ message: "it is locked" }] });
  await waitForText(tab, "The issue was not deleted: it is locked.");
  await tab.waitForRows(8);
  await tab.waitForTitle(NEWEST);
});

test("what one tab adds, stars, renames and deletes arrives live in another", async () => {
  const [writer, reader] = [await openTab(), await openTab()];
  const inBoth = (check) => Promise.all([writer, reader].map(check));

  await writer.page.getByLabel("New issue").fill("Rotate labels");
  await writer.page.getByLabel("Label").selectOption("docs");
  await writer.page.getByRole("button", { name: "Add", exact: true }).click();
  await writer.page.waitForFunction(() => document.querySelector("form input").value === "");
  await inBoth((tab) => tab.page.locator("li:first-child", { hasText: /Rotate labels\s*docs/ }).waitFor());

  await star(writer.row("Rotate labels")).click();
  await waitForStar(reader.row("Rotate labels"), true);
  await inBoth((tab) => waitForText(tab, "25 open · 5 starred"));
  // The writer has heard of the new issue twice by now, from its mutation and its subscription.
  await inBoth((tab) => tab.waitForRows(9));

  await writer.row("Rotate labels").locator(".title").click();
  await writer.waitForTitle("Rotate labels");
  await writer.page.getByLabel("Title").fill("Bend labels");
  const renamed = writer.page.waitForEvent("requestfinished");
  await writer.page.keyboard.press("Enter");
  await renamed;
  await inBoth((tab) => tab.row("Bend labels").waitFor());

  await writer.row("Bend labels").getByLabel("Delete").click();
  await inBoth((tab) => tab.waitForRows(8));
  await inBoth((tab) => waitForText(tab, "24 open · 4 starred"));
  assert.deepEqual(reader.sent, []);
});
