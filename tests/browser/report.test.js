import assert from "node:assert/strict";
import { join } from "node:path";
import test from "node:test";
import { pathToFileURL } from "node:url";
import { MARKUP, folder, isRed, keep, open, pixels, run, sample, write } from "./support.js";

function report(t, source) {
  run("validate", source, "--report", "report.html");
  return open(t, pathToFileURL(join(folder, "report.html")).href);
}

const bowTie = (id, x) => JSON.stringify({
  type: "Feature", id, properties: {}, geometry: { type: "Polygon", coordinates: [[[x, 0], [x + 2, 2], [x + 2, 0], [x, 2], [x, 0]]] },
});

test("the report counts, filters and draws the faults of the town", async t => {
  const page = await report(t, sample("town.city.json"));
  assert.match(await page.textContent("#verdict"), /^6 of 66 features invalid/);
  assert.deepEqual((await page.locator("#codes .code").allTextContents()).map(Number), [102, 104, 203, 302, 307, 405]);
  await page.fill("#filter", "house-3");
  assert.deepEqual([await page.textContent("#count"), await page.textContent("#name")], ["1 feature", "house-3"]);
  await page.fill("#filter", "");
  await page.click("#codes button:has-text('203')");
  assert.equal(await page.textContent("#name"), "house-10");
  assert.match(await page.textContent("#advice"), /within 0.01 of a plane/);
  assert.ok((await pixels(page, "canvas", isRed)).length > 100);
  await page.click("#codes button:has-text('203')");
  await page.click("#list button:has-text('house-18')");
  await keep(page, "report");
});

test("markup in an id stays text", async t => {
  const page = await report(t, write("markup.geojsonl", bowTie(MARKUP, 0)));
  assert.deepEqual([await page.textContent("#name"), await page.locator("img").count()], [MARKUP, 0]);
});

test("any of 100,000 errors can be found, with few of them on the page", async t => {
  const lines = Array.from({ length: 100_000 }, (_, number) => bowTie(`plot-${number}`, 3 * number));
  const page = await report(t, write("many.geojsonl", lines.join("\n")));
  assert.equal(await page.textContent("#count"), "100,000 features");
  assert.ok(await page.locator("#list button").count() <= 200);
  await page.fill("#filter", "plot-99999");
  assert.equal(await page.textContent("#name"), "plot-99999");
  assert.ok((await pixels(page, "canvas", isRed)).length > 20);
});
