// The Dioxus example in Chromium, at the address that it prints. Each tab has a server's state of its own.

import assert from "node:assert/strict";
import { join } from "node:path";
import { after, afterEach, before, beforeEach, test } from "node:test";
import { built, problemsOf, startBrowser, startServer } from "../launch.js";

let server, browser, page, problems;

before(async () => {
  server = await startServer(process.env.PLANETS_DIOXUS ?? built("tasuki-example-dioxus", "--features=liveview"));
  browser = await startBrowser();
});

after(async () => {
  await browser?.close();
  server?.stop();
});

beforeEach(async () => {
  page = await browser.newPage({ viewport: { width: 600, height: 490 } });
  problems = problemsOf(page);
  assert.equal((await page.goto(server.url)).status(), 200);
  await page.getByText("5 of 9").waitFor();
});

afterEach(async () => {
  await page.close();
  assert.deepEqual(problems, []);
});

const star = (name, pressed) => page.getByRole("button", { name: `Star ${name}`, pressed });
const starredInTheSky = () => page.locator("figure div", { hasText: "★" }).evaluateAll((all) => all.map((disc) => disc.title));

test("a star shows in its row and in the sky", async () => {
  assert.deepEqual(await starredInTheSky(), []);
  for (const name of ["Earth", "Jupiter"]) {
    await star(name, false).click();
    await star(name, true).waitFor();
  }
  assert.deepEqual(await starredInTheSky(), ["Earth", "Jupiter"]);
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, "dioxus.png") });
});

test("the next page loads, and a star that the server refuses is rolled back", async () => {
  await page.getByRole("button", { name: "Load more" }).click();
  await page.getByText("9 of 9").waitFor();
  assert.deepEqual((await page.locator("li b").allTextContents()).slice(4), ["Jupiter", "Saturn", "Uranus", "Neptune", "Pluto"]);

  await star("Pluto", false).click();
  assert.match(await page.getByRole("alert").textContent(), /Pluto is not a planet/);
  await star("Pluto", false).waitFor();
  assert.deepEqual(await starredInTheSky(), []);
});
