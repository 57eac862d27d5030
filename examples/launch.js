// Starts what the examples' tests need: an example's program, and a browser.

import { execFileSync, spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

/** Builds a package, and gives the path of its program. */
export function built(name, ...options) {
  const messages = execFileSync("cargo", ["build", "--message-format=json-render-diagnostics", "-p", name, ...options], {
    cwd: new URL(".", import.meta.url),
    stdio: ["ignore", "pipe", "inherit"],
    encoding: "utf8",
    maxBuffer: Infinity,
  });
  return messages.trim().split("\n").map(JSON.parse).findLast((message) => message.executable).executable;
}

/** Starts a program that ends with this process at the latest. Gives the lines of its `output`, and a way to end it. */
export function start(program, args, env = {}, output = "stdout") {
  const stdio = ["ignore", "pipe", output === "stderr" ? "pipe" : "inherit"];
  const child = spawn(program, args, { env: { ...process.env, ...env }, stdio });
  const stop = () => child.kill();
  process.on("exit", stop);
  return { lines: createInterface(child[output]), stop };
}

/** Starts a server on a free port, and waits for the address that it prints. */
export async function startServer(program) {
  const { lines, stop } = start(program, ["--port", "0"]);
  for await (const line of lines) {
    const url = line.match(/http:\S+/)?.[0];
    if (url) return { url, stop };
  }
  throw new Error(`${program} ended before it was serving`);
}

export function startBrowser() {
  const folders = process.env.PATH.split(delimiter);
  const candidates = ["chromium", "chromium-browser", "google-chrome"].flatMap((name) => folders.map((folder) => join(folder, name)));
  const executablePath = process.env.CHROMIUM ?? candidates.find(existsSync);
  if (!executablePath) throw new Error("no browser: install chromium, or set CHROMIUM to its path");
  return chromium.launch({
    executablePath,
    args: ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"],
  });
}

/** A list that collects a page's console errors and warnings, and its uncaught exceptions. */
export function problemsOf(page) {
  const problems = [];
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => {
    if (["error", "warning"].includes(message.type())) problems.push(message.text());
  });
  return problems;
}
