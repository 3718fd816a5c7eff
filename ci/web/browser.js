// Runs scenarios with the binary named on the command line, and opens their reports in Chromium.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { after } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

/** @import { BrowserContextOptions, Page } from "playwright-core" */

const binary = resolve(process.argv[2]);
const scratch = mkdtempSync(join(tmpdir(), "manetlab-report-"));
const places = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, "chromium"));
const executablePath = places.find(existsSync);
assert(executablePath, "THIS TEST CANNOT RUN HERE: there is no chromium on PATH");
const args = ["--disable-gpu", "--disable-quic"];
const browser = await chromium.launch({ executablePath, args, chromiumSandbox: process.getuid?.() !== 0 });

after(async () => {
  await browser.close();
  rmSync(scratch, { recursive: true });
});

/**
 * The path of the report of a virtual run.
 * @param {string} scenario
 * @param {Record<string, string>} files
 */
export function simulate(scenario, files = {}) {
  const cwd = mkdtempSync(join(scratch, "run-"));
  Object.entries({ "test.toml": scenario, ...files }).forEach(([name, text]) => writeFileSync(join(cwd, name), text));
  const ran = spawnSync(binary, ["run", "test.toml", "--clock=virtual", "--out=out", "--set=capture.nodes=none"], {
    cwd,
  });
  assert(ran.status === 0 || ran.status === 1, String(ran.stderr));
  return join(cwd, "out", "report.html");
}

/**
 * Takes `steps` on a page, which must log nothing, throw nothing and ask for nothing but itself.
 * @param {string} path
 * @param {(page: Page) => Promise<void>} steps
 * @param {BrowserContextOptions} options
 */
export async function visit(path, steps, options = {}) {
  const page = await browser.newPage(options);
  const url = pathToFileURL(path).href;
  /** @type {string[]} */
  const complaints = [];
  page.on("console", (message) => complaints.push(message.text()));
  page.on("pageerror", (error) => complaints.push(String(error)));
  page.on("request", (request) => request.url() === url || complaints.push(`asked for ${request.url()}`));
  try {
    await page.goto(url);
    await steps(page);
  } finally {
    await page.close();
    assert.deepEqual(complaints, []);
  }
}

/**
 * Presses a button with the keyboard, and gives the file that it saved.
 * @param {Page} page
 * @param {string} label
 */
export async function saved(page, label) {
  const [download] = await Promise.all([page.waitForEvent("download"), page.getByLabel(label).press("Enter")]);
  const path = join(scratch, download.suggestedFilename());
  await download.saveAs(path);
  return { path, text: readFileSync(path, "utf8") };
}
