// The panel on a million records, in Chromium. It needs `npm ci` in the repository's `examples`.
//   MILLION  the example, already built; by default it is built here

import assert from "node:assert/strict";
import { after, afterEach, before, test } from "node:test";
import { built, problemsOf, start, startBrowser } from "../../examples/launch.js";
import { Panel, printedAddress, shows } from "../../examples/panel.js";

let app, browser, page, problems, panel;
let bytes = 0;

before(async () => {
  app = start(process.env.MILLION ?? built("tasuki-inspector", "--example=million"), [], {}, "stderr");
  const url = await printedAddress(app);
  browser = await startBrowser();
  page = await browser.newPage();
  page.setDefaultTimeout(60_000);
  problems = problemsOf(page);
  page.on("response", (response) => (bytes += Number(response.headers()["content-length"] ?? 0)));
  panel = new Panel(page);
  await page.goto(url);
});

afterEach(() => assert.deepEqual(problems, []));

after(async () => {
  await browser?.close();
  app?.stop();
});

test("a list of a million is shown twenty at a time, and the records a hundred", async () => {
  await shows(panel.field("stars"), "1–20 of 1,000,000");
  await panel.field("stars").getByRole("button", { name: "Next" }).click();
  await panel.field("stars").getByRole("button", { name: "s39", exact: true }).waitFor();
  await page.getByRole("button", { name: "Show more" }).click();
  await panel.row("s150").waitFor();
  assert.equal(await page.locator(".row").count(), 200);
});

test("values stay live while a search goes through all of it, which is not repeated unasked", async () => {
  await panel.openRecord("s0");
  await page.getByRole("searchbox").fill("star 999999");
  await panel.field("pulses").locator(".changed").waitFor();
  await panel.row("s999999").click();
  await shows(panel.part("What keeps it"), /Sky.*stars › 999999/);
  await page.locator(".list").getByRole("button", { name: "Search again" }).waitFor();
});

test("the panel was never sent the store", () => {
  assert(bytes > 0 && bytes < 5_000_000, `${bytes} bytes`);
});
