// The inspector that the egui example serves, in Chromium, beside the example's window.
// The tests follow one another in one page.

import assert from "node:assert/strict";
import { join } from "node:path";
import { after, afterEach, before, test } from "node:test";
import { built, problemsOf, start, startBrowser } from "../launch.js";
import { Panel, printedAddress, shows } from "../panel.js";
import { Screen, until } from "./screen.js";

// From src/look.rs and the planets' server.
const [BUTTON, EARTH, NEPTUNE] = [0xcf3b2c, 0x4f8fdd, 0x4c6ad6];
const MAGENTA = 0xff00ff;
const STAR_OF_EARTH = { x: 50, y: 300 };

let screen, app, url, browser, page, problems, panel;

before(async () => {
  const program = process.env.PLANETS_EGUI ?? built("tasuki-example-egui", "--features=window");
  screen = await Screen.start(600, 500);
  const env = { ...screen.env, WINIT_X11_SCALE_FACTOR: "1" };
  app = start(program, [join(screen.folder, "planets.db")], env, "stderr");
  url = await printedAddress(app);
  browser = await startBrowser();
  page = await browser.newPage({ viewport: { width: 1140, height: 560 }, colorScheme: "dark" });
  page.setDefaultTimeout(60_000);
  problems = problemsOf(page);
  panel = new Panel(page);
});

afterEach(() => assert.deepEqual(problems.splice(0), []));

after(async () => {
  await browser?.close();
  app?.stop();
  await screen?.stop();
});

const isDrawn = (color) => screen.find(color).length > 0;

async function screenshot(name) {
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`), animations: "disabled" });
}

test("the printed address shows the first query, and why it was sent", async () => {
  await until("the Earth", () => isDrawn(EARTH));
  await page.goto(url);
  await panel.choose("Requests", "Home");
  await shows(panel.part("Why it was sent"), /client:root\.planets\(first:5\) missing/);
  await panel.part("What it wrote").getByRole("button").click();
  await shows(panel.part("What it changed"), "created Earth");
});

test("an edit is drawn in the window, and wakes only the widget that reads it", async () => {
  await panel.openRecord("Mars");
  await shows(panel.part("What keeps it"), /Home.*planets › edges › 3 › node/);
  await panel.edit("color", '"#ff00ff"');
  await until("a magenta Mars", () => isDrawn(MAGENTA));
  await shows(panel.part("Latest writes"), "local edit");
  await screenshot("inspector-native");
  await panel.part("Latest writes").getByRole("button").first().click();
  await shows(panel.part("Whom it woke"), /^Whom it wokePlanetDiscMars$/);
});

test("on a slow network a click shows as optimistic, and then as committed", async () => {
  await panel.openRecord("Earth");
  await panel.setNetwork("Slow");
  screen.click(STAR_OF_EARTH);
  await shows(panel.field("starred"), "true");
  await shows(panel.part("Latest writes"), /mutationSetStarred.*optimisticSetStarred/);
  await panel.choose("Requests", "SetStarred");
  await shows(panel.field("$starred"), "hidden");
});

test("on a failing network a click is rolled back", async () => {
  await panel.setNetwork("Failing");
  screen.click({ ...STAR_OF_EARTH, y: STAR_OF_EARTH.y - 48 });
  await panel.choose("Requests", "SetStarred", "failed");
  await shows(panel.detail, /Status500.*the inspector makes requests fail/);
  await panel.choose("Writes", "rollback");
  await shows(panel.part("What it changed"), "Venus.starred");
});

test("the next page says that it was asked for", async () => {
  await panel.setNetwork("Online");
  const button = screen.find(BUTTON);
  screen.click(button[button.length >> 1]);
  await until("Neptune", () => isDrawn(NEPTUNE));
  await panel.choose("Requests", "PlanetPage");
  await shows(panel.part("Why it was sent"), "another page of a list");
});

test("without its token the page is refused", async () => {
  const other = await browser.newPage();
  assert.equal((await other.goto(new URL("/", url).href)).status(), 403);
  await other.close();
});

test("it says so when the app has ended", async () => {
  app.stop();
  await shows(page.getByRole("alert"), "The app does not answer");
  await page.close();
  problems = problems.filter((problem) => !problem.includes("net::ERR_"));
});
