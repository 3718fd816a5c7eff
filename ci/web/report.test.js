// Uses report.html as a reader would. Run it as `node ci/web/report.test.js PATH_OF_MANETLAB`.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { apart, extent, layOut } from "../../src/report/html/script/layout.js";
import { saved, simulate, visit } from "./browser.js";

/** @import { Page } from "playwright-core" */

const CHAIN = `
duration = "20s"
topology.links = ["A -- B -- C -- D"]
routing = { protocol = "flood", relays = ["B", "C"] }
flow = [{ name = "f", from = "A", to = "D", group = "239.1.1.1", rate = "10pps" }]
event = [{ at = "10s", do = "crash C" }, { at = "15s", do = "restart C" }, { at = "17s", do = "join B 239.1.1.1" }]
expect = [{ that = "flows.f.sent == 180" }, { that = "delivery_ratio > 0.99" }]
`;
const MARKUP = `</script><!--<script><img src=x onerror="alert('&amp;')">\u2028`;

const chain = simulate(CHAIN);
const slider = (/** @type {Page} */ page) => page.getByRole("slider");
const time = async (/** @type {Page} */ page) => Number(await slider(page).inputValue());
const picture = (/** @type {Page} */ page) => page.evaluate(() => document.querySelector("canvas")?.toDataURL());
/** @param {Page} page @param {string} role */
const now = (page, role) => page.locator(`#now-${role} dd`).textContent();
/** @param {Page} page @param {number} ms */
const playedPast = (page, ms) =>
  page
    .locator(".time")
    .filter({ hasNotText: `${(ms / 1000).toFixed(1)} /` })
    .waitFor();

test("the verdict and what failed come first", () =>
  visit(chain, async (page) => {
    const first = page.locator("section").first();
    assert.match(await first.innerText(), /Fail\s+1 of 2 expectations held/);
    assert.match(await first.locator("tbody tr").first().innerText(), /failed\s+delivery_ratio > 0.99\s+0\.7/);
  }));

test("the mouse plays, pauses and scrubs", () =>
  visit(chain, async (page) => {
    await page.getByRole("button", { name: "Play", exact: true }).click();
    await playedPast(page, 0);
    await page.getByRole("button", { name: "Pause" }).click();
    const paused = await time(page);
    await page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));
    assert(paused > 0 && paused === (await time(page)));

    const box = await slider(page).boundingBox();
    assert(box);
    await page.mouse.move(box.x + box.width * 0.25, box.y + box.height / 2);
    await page.mouse.down();
    assert.deepEqual(
      [await now(page, "senders"), await now(page, "relays"), await now(page, "crashed")],
      ["A", "B, C", ""],
    );
    const before = await picture(page);
    await page.mouse.move(box.x + box.width * 0.625, box.y + box.height / 2);
    await page.mouse.up();
    assert.deepEqual(
      [await now(page, "members"), await now(page, "relays"), await now(page, "crashed")],
      ["D", "B", "C"],
    );
    assert.equal(await page.locator("#now-links b").textContent(), "1");
    assert.notEqual(await picture(page), before);
    assert.match(await page.locator("figcaption").first().innerText(), /f 0\.0%/);
  }));

test("the keyboard reaches the replay, plays and scrubs", () =>
  visit(chain, async (page) => {
    for (let presses = 0; (await slider(page).and(page.locator(":focus")).count()) === 0; presses++) {
      assert(presses < 30, "Tab does not reach the slider");
      await page.keyboard.press("Tab");
    }
    await page.keyboard.press("End");
    await page.keyboard.press("ArrowLeft");
    assert.deepEqual([await time(page), await now(page, "members"), await now(page, "crashed")], [19_900, "B, D", ""]);
    await page.keyboard.press("Home");
    await page.keyboard.press("Space");
    await playedPast(page, 0);
    await page.keyboard.press("Space");
    await page.getByRole("region", { name: "Events" }).getByRole("button", { name: "10.00" }).press("Enter");
    assert.deepEqual([await time(page), await now(page, "crashed")], [10_000, "C"]);
  }));

test("nodes move, and one can be found by name", () => {
  const trace =
    '$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$node_(1) set X_ 50\n$node_(1) set Y_ 20\n$ns_ at 0 "$node_(1) setdest 250 20 10"\n';
  const scenario = 'duration = "20s"\nmedium.range = "100m"\nmobility.trace = "walk.ns_movements"';
  return visit(simulate(scenario, { "walk.ns_movements": trace }), async (page) => {
    await page.getByLabel("Find a node").fill("n1");
    assert.match(await page.locator(".about").innerText(), /At 50.0, 20.0 m\s+Linked to n0/);
    await slider(page).fill("12000");
    assert.match(await page.locator(".about").innerText(), /At 170.0, 20.0 m\s+No links/);
  });
});

test("the map zooms, pans, fits, and tells of the node that is clicked", () =>
  visit(simulate('duration = "1s"\ntopology.shape = "grid 3x3"'), async (page) => {
    const map = page.locator(".map canvas");
    await map.click();
    assert.match(await page.locator(".about").innerText(), /^n4\s+Linked to n1, n3, n5, n7$/);
    const pictures = [await picture(page)];
    for (const key of ["+", "ArrowLeft", "0"]) {
      await map.press(key);
      pictures.push(await picture(page));
    }
    assert(new Set(pictures).size === 3 && pictures[0] === pictures[3]);
  }));

test("a chart saves as SVG that stands alone, and a table as CSV", async () => {
  let chart = "";
  await visit(chain, async (page) => {
    await page.getByRole("img", { name: "Delivery ratio" }).waitFor();
    chart = (await saved(page, "Save Delivery ratio as SVG")).path;
    assert.match((await saved(page, "Save Flows as CSV")).text, /^Flow,Sent,Receivers,Owed,.*\r\nf,180,2,200,/);
    await page.getByRole("region", { name: "Nodes" }).getByRole("button", { name: "Relayed" }).dblclick();
    assert.match((await saved(page, "Save Nodes as CSV")).text, /\r\nB,180,180,.*\r\nC,130,130,/);
  });
  await visit(chart, async (page) => {
    const line = page.locator(".line-0").last();
    assert.equal(await line.evaluate((it) => getComputedStyle(it).stroke), "rgb(0, 114, 178)");
    const texts = await page.locator("text").allTextContents();
    assert(
      ["Delivery ratio", "Time (s)", "%", "crash C"].every((text) => texts.includes(text)),
      String(texts),
    );
  });
});

test("names and labels stay text, in the page and in CSV", () => {
  const nodes = ["=1+1", "@SUM(A1)", '<b>"a", b</b>'].map((id) => ({ id }));
  const network = JSON.stringify({ nodes, links: [{ source: nodes[0].id, target: nodes[1].id }] });
  const scenario = `name = ${JSON.stringify(MARKUP)}\nduration = "1s"\ntopology.file = "network.json"`;
  return visit(simulate(scenario, { "network.json": network }), async (page) => {
    assert.equal((await page.locator("h1").textContent())?.trim(), MARKUP.trim());
    assert.equal(await page.locator("img, td b").count(), 0);
    const { text } = await saved(page, "Save Nodes as CSV");
    [",'=1+1,", ",'@SUM(A1),", ',"<b>""a"", b</b>",'].forEach((cell) => assert(text.includes(cell), text));
  });
});

test("failed processes and the host's complaints are shown as text", () => {
  // Only the real clock has these, so they are put into a virtual run's data.
  const one = (/** @type {unknown} */ row) => ({ total: 1, rows: [row] });
  const failure = { name: "tool", node: "A", command: MARKUP, failure: "exited with 1", log_tail: MARKUP };
  const added = { failures: one(failure), invalid: one(MARKUP), warnings: one(MARKUP) };
  const add = (/** @type {string} */ line) =>
    JSON.stringify({ ...JSON.parse(line), ...added }).replaceAll("<", "\\u003c");
  writeFileSync(`${chain}.html`, readFileSync(chain, "utf8").replace(/^\{".*/m, add));
  return visit(`${chain}.html`, async (page) => {
    assert.deepEqual(await page.locator(".alert :is(li, code, pre)").allTextContents(), Array(4).fill(MARKUP));
  });
});

test("1,000 nodes fit a narrow, dark window", () => {
  const steps = async (/** @type {Page} */ page) => {
    const rows = page.getByRole("region", { name: "Nodes" }).locator("tbody tr");
    assert.equal(await rows.count(), 12);
    await page.getByLabel("Filter Nodes").fill("n999");
    assert.equal(await rows.count(), 1);
    assert.equal(await page.locator("#now-links b").textContent(), "1,935");
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
    const dark = await picture(page);
    await page.getByLabel("Light theme").click();
    assert.notEqual(await picture(page), dark);
  };
  const grid = simulate('duration = "1s"\ntopology.shape = "grid 40x25"');
  return visit(grid, steps, { viewport: { width: 360, height: 700 }, colorScheme: "dark" });
});

test("a thinned page says so", () =>
  visit(simulate('duration = "1s"\ntopology.shape = "grid 110x100"'), async (page) => {
    assert.match(await page.locator("#replay").innerText(), /first 10,000 of 11,000 nodes/);
    assert.match(await page.locator("#tables").innerText(), /first 2,000 of 11,000/);
  }));

/**
 * @param {number} count
 * @param {(a: number, b: number) => boolean} linked Of a lower and a higher node.
 */
function graphOf(count, linked) {
  const nodes = [...Array(count).keys()];
  return nodes.map((a) => nodes.filter((b) => a !== b && linked(Math.min(a, b), Math.max(a, b))));
}

test("a line is laid out as a line, and a grid as a grid", () => {
  assert.deepEqual(layOut([[2], [2], [0, 1]]), [
    [0, 0],
    [2, 0],
    [1, 0],
  ]);
  for (const [columns, rows] of [
    [2, 2],
    [5, 3],
    [3, 5],
    [10, 10],
  ]) {
    const grid = graphOf(columns * rows, (a, b) => b - a === columns || (b - a === 1 && b % columns > 0));
    assert.deepEqual(
      layOut(grid),
      grid.map((_, node) => [node % columns, Math.floor(node / columns)]),
    );
  }
});

test("other graphs are laid out with their nodes apart", () => {
  const ring = graphOf(12, (a, b) => b - a === 1 || b - a === 11);
  const [star, full, tree] = [
    graphOf(9, (a) => a === 0),
    graphOf(8, () => true),
    graphOf(31, (a, b) => (b - 1) >> 1 === a),
  ];
  for (const graph of [ring, star, full, tree, graphOf(7, () => false), graphOf(9, (a, b) => a % 3 === b % 3)]) {
    const spots = layOut(graph);
    assert(
      spots.every((spot, node) => spots.slice(0, node).every((other) => apart(spot, other) > 0.4)),
      JSON.stringify(graph),
    );
  }
  const { width, height } = extent(layOut(ring));
  assert(Math.abs(width / height - 1) < 0.05);
});
