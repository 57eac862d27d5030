// A server and a browser for each test file that imports this, and tabs on the tracker.

import { join } from "node:path";
import { after, before } from "node:test";
import { built, problemsOf, startBrowser, startServer } from "../../launch.js";

export const VIEWPORT = { width: 1140, height: 612 };

export let server, browser;

before(async () => {
  server = await startServer(process.env.TRACKER ?? built("tasuki-tracker"));
  browser = await startBrowser();
});

after(async () => {
  await browser?.close();
  server?.stop();
});

/** Notes what it sends and what goes wrong in it. */
export class Tab {
  /** The names of the operations that it has sent over HTTP. */
  sent = [];

  /** `opener` is a browser, or a context whose tabs share their storage. */
  static async create(opener, options = {}) {
    const tab = new Tab();
    const page = (tab.page = await opener.newPage({ viewport: VIEWPORT, ...options }));
    // Every wait is for a condition; the limit only has to outlast a busy machine.
    page.setDefaultTimeout(60_000);
    tab.problems = problemsOf(page);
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
