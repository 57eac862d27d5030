// The server, the browser, and a tab that notes what it sends and what goes wrong in it.

import { spawn } from "node:child_process";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

/** Starts the tracker on a free port, and waits until it has built its wasm. */
export async function startServer() {
  const manifest = new URL("../Cargo.toml", import.meta.url).pathname;
  const [command, ...rest] = process.env.TRACKER
    ? [process.env.TRACKER]
    : ["cargo", "run", "--manifest-path", decodeURIComponent(manifest), "--"];
  const server = spawn(command, [...rest, "--port", "0"], { stdio: ["ignore", "pipe", "inherit"] });
  const stop = () => server.kill();
  process.on("exit", stop);
  for await (const line of createInterface(server.stdout)) {
    const url = line.match(/http:\S+/)?.[0];
    if (url) return { url, stop };
  }
  throw new Error("the tracker ended before it was serving");
}

export function startBrowser() {
  return chromium.launch({
    executablePath: process.env.CHROMIUM,
    args: ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"],
  });
}

export class Tab {
  /** The names of the operations that it has sent over HTTP. */
  sent = [];
  /** Console errors and warnings, and uncaught exceptions. */
  problems = [];

  static async create(browser, options = {}) {
    const tab = new Tab();
    const page = (tab.page = await browser.newPage({ viewport: { width: 1140, height: 612 }, ...options }));
    // Every wait is for a condition; the limit only has to outlast a busy machine.
    page.setDefaultTimeout(60_000);
    page.on("pageerror", (error) => tab.problems.push(error.message));
    page.on("console", (message) => {
      if (["error", "warning"].includes(message.type())) tab.problems.push(message.text());
    });
    page.on("request", (request) => {
      if (request.method() === "POST") tab.sent.push(request.postDataJSON().operationName);
    });
    return tab;
  }

  /** Loads a page, and waits until it is hydrated and subscribed. */
  async open(url) {
    await this.page.goto(url);
    await this.page.locator('.live[data-status="Live"]').waitFor();
  }

  row(title) {
    return this.page.locator("li", { hasText: title });
  }

  get detail() {
    return this.page.locator(".detail");
  }

  waitForRows(count) {
    return this.page.waitForFunction((count) => document.querySelectorAll("li").length === count, count);
  }

  waitForTitle(title) {
    return this.page.waitForFunction((title) => document.querySelector(".heading")?.value === title, title);
  }

  /** Holds the next request back, and gives the function that lets it go or answers in its place. */
  async holdNextRequest() {
    let release;
    const released = new Promise((resolve) => (release = resolve));
    const hold = async (route) => {
      const json = await released;
      await (json ? route.fulfill({ json }) : route.continue());
    };
    await this.page.route("**/graphql", hold, { times: 1 });
    return release;
  }

  async screenshot(name) {
    const folder = process.env.SCREENSHOTS;
    if (folder) await this.page.screenshot({ path: join(folder, `${name}.png`), animations: "disabled" });
  }
}
