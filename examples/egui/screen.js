// A virtual X screen: a mouse, and the pixels, which Xvfb keeps in a file in the XWD format.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { PNG } from "pngjs";
import { start } from "../launch.js";

/** Every wait is for a condition; the limit only has to outlast a busy machine. */
export async function until(what, holds) {
  for (const end = Date.now() + 60_000; !holds(); await sleep(50)) assert(Date.now() < end, `never saw ${what}`);
}

export class Screen {
  static async start(width, height) {
    const folder = mkdtempSync(join(tmpdir(), "tasuki-screen-"));
    const options = ["-displayfd", "1", "-nolisten", "tcp", "-nocursor", "-noreset", "-fbdir", folder];
    const xvfb = start("Xvfb", [...options, "-screen", "0", `${width}x${height}x24`]);
    const [number] = await once(xvfb.lines, "line");
    return Object.assign(new Screen(), { folder, xvfb, file: join(folder, "Xvfb_screen0"), env: { DISPLAY: `:${number}` } });
  }

  async stop() {
    this.xvfb.stop();
    await once(this.xvfb.lines, "close");
    rmSync(this.folder, { recursive: true, force: true });
  }

  click({ x, y }) {
    this.#mouse("mousemove", x, y, "click", 1);
  }

  scrollDown() {
    this.#mouse("click", "--repeat", 15, "--delay", 10, 5);
  }

  #mouse(...commands) {
    execFileSync("xdotool", commands.map(String), { env: { ...process.env, ...this.env } });
  }

  #picture() {
    const xwd = readFileSync(this.file);
    const [header, width, height, colors] = [0, 4, 5, 19].map((field) => xwd.readUInt32BE(4 * field));
    const data = xwd.subarray(header + 12 * colors);
    // From blue, green, red and padding to RGBA.
    for (let at = 0; at < data.length; at += 4) data.writeUInt32BE(data.readUIntLE(at, 3) * 256 + 255, at);
    return { width, height, data };
  }

  /** The pixels that are close to a color, given as 0xrrggbb, from the top down. */
  find(color) {
    const { width, height, data } = this.#picture();
    const channels = [color >> 16, (color >> 8) & 255, color & 255];
    const found = [];
    for (let pixel = 0; pixel < width * height; pixel++) {
      const isClose = channels.every((value, channel) => Math.abs(data[4 * pixel + channel] - value) < 12);
      if (isClose) found.push({ x: pixel % width, y: Math.floor(pixel / width) });
    }
    return found;
  }

  save(path) {
    writeFileSync(path, PNG.sync.write(this.#picture()));
  }
}
