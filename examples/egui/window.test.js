// The egui example in a real window, judged by its pixels. The tests follow one another in one window.

import assert from "node:assert/strict";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { built, start } from "../launch.js";
import { Screen, until } from "./screen.js";

// From src/look.rs and the planets' server.
const [GOLD, BUTTON, ERROR, EARTH, NEPTUNE] = [0xeeaa1e, 0xcf3b2c, 0xf28b80, 0x4f8fdd, 0x4c6ad6];
const SKY_BOTTOM = 170;
const starOfRow = (row) => ({ x: 50, y: 204 + 48 * row });
/** Once the list is scrolled to its end. */
const STAR_OF_PLUTO = { x: 50, y: 407 };

let program, screen, app;

const launch = () => start(program, [join(screen.folder, "planets.db")], { ...screen.env, WINIT_X11_SCALE_FACTOR: "1" });

before(async () => {
  program = process.env.PLANETS_EGUI ?? built("tasuki-example-egui", "--features=window");
  screen = await Screen.start(600, 500);
  app = launch();
});

after(async () => {
  app?.stop();
  await screen?.stop();
});

function screenshot(name) {
  if (process.env.SCREENSHOTS) screen.save(join(process.env.SCREENSHOTS, `${name}.png`));
}

const shows = (color) => screen.find(color).length > 0;
const middleOf = (pixels) => pixels[pixels.length >> 1];
const goldAt = ({ x, y }) => screen.find(GOLD).filter((pixel) => Math.hypot(pixel.x - x, pixel.y - y) < 15);
const goldInTheSky = () => screen.find(GOLD).filter(({ y }) => y < SKY_BOTTOM);

test("the first page is drawn", async () => {
  await until("the Earth and the button", () => shows(EARTH) && shows(BUTTON));
  assert.deepEqual([shows(NEPTUNE), shows(GOLD)], [false, false]);
});

test("a click draws a star in its row and in the sky", async () => {
  screen.click(starOfRow(2));
  await until("a star in the row and in the sky", () => goldAt(starOfRow(2)).length > 0 && goldInTheSky().length > 0);
  const [star, earth] = [goldInTheSky()[0], screen.find(EARTH)[0]];
  assert(Math.abs(star.x - earth.x) < 8, "the star is not over the Earth");

  // A glyph that no font has is drawn as a box, which is as wide at its top as anywhere.
  const pixels = goldAt(starOfRow(2));
  const widths = [...new Set(pixels.map(({ y }) => y))].map((y) => pixels.filter((pixel) => pixel.y === y).length);
  assert(widths[0] <= 3 && Math.max(...widths) >= 10, `not the shape of a star: ${widths}`);

  screen.click(starOfRow(4));
  await until("a second star", () => goldAt(starOfRow(4)).length > 0 && goldInTheSky().some(({ x }) => x > earth.x + 50));
  screenshot("egui");
});

test("the next page loads, and a star that the server refuses is rolled back", async () => {
  screen.click(middleOf(screen.find(BUTTON)));
  await until("Neptune", () => shows(NEPTUNE));
  screen.scrollDown();
  const jupiter = { ...STAR_OF_PLUTO, y: STAR_OF_PLUTO.y - 4 * 48 };
  await until("the end of the list", () => Math.abs(middleOf(goldAt(jupiter))?.y - jupiter.y) <= 3);

  screen.click(STAR_OF_PLUTO);
  await until("the error, and no star", () => shows(ERROR) && goldAt(STAR_OF_PLUTO).length === 0);
  screenshot("egui-refused");
});

test("the next run has both pages and the stars, which its server has forgotten", async () => {
  app.stop();
  await until("an empty screen", () => !shows(GOLD) && !shows(ERROR));
  app = launch();
  await until("Neptune and the Earth's star", () => shows(NEPTUNE) && goldAt(starOfRow(2)).length > 0);
});
