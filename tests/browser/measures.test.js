import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import test from "node:test";
import { MARKUP, keep, open, pixels, sample, serve, write } from "./support.js";

const settled = page => page.waitForSelector("body[aria-busy=false]", { state: "attached" });
const inScene = async (page, passes) => (await pixels(page, "#scene", passes)).filter(([x]) => x > 260 && x < 920);

async function view(t, source) {
  const page = await open(t, await serve(t, source));
  await settled(page);
  return page;
}

async function colourBy(page, value) {
  await page.selectOption("#colour", value);
  await settled(page);
  return page.locator("#legend span").allTextContents();
}

test("a click tells the measures of the face under the pointer", async t => {
  const vertices = [[0, 0, 0], [10, 0, 0], [10, 8, 0], [0, 8, 0], [0, 0, 3], [10, 0, 3], [10, 8, 9], [0, 8, 9]];
  const faces = [[3, 2, 1, 0], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]];
  const geometry = [{ type: "Solid", lod: "2", boundaries: [faces.map(ring => [ring])] }];
  const transform = { scale: [1, 1, 1], translate: [85000, 446000, 0] };
  const shed = { type: "CityJSON", version: "2.0", transform, vertices, CityObjects: { shed: { type: "Building", geometry } } };
  const page = await view(t, write("shed.city.json", JSON.stringify(shed)));
  await page.mouse.click(640, 300);
  await settled(page);
  const text = await page.textContent("#details");
  assert.match(text, /Face 1area100 m²slope36.87°azimuth180° \(S\)/);
  assert.match(text, /Measuresheight9 mvolume480 m³footprint80 m²/);
  await keep(page, "face");
});

test("a city is coloured by a measure and by an attribute", async t => {
  const page = await view(t, sample("town.city.json"));
  const isPurple = (red, green, blue) => blue > red + 30 && red > green;
  assert.equal((await inScene(page, isPurple)).length, 0);
  const classes = await colourBy(page, "measure:volume");
  assert.ok(classes.length >= 3 && classes.every(name => name.endsWith(" m³") || name === "none"), classes);
  assert.ok((await inScene(page, isPurple)).length > 100);
  await keep(page, "by-volume");
  assert.ok((await colourBy(page, "attribute:use")).includes("home"));
  await keep(page, "by-use");
});

test("markup in a name and a value to colour by stays text", async t => {
  const parcels = JSON.parse(readFileSync(sample("parcels.geojson"), "utf8"));
  parcels.features[0].properties[MARKUP] = MARKUP;
  const page = await view(t, write("marked.geojson", JSON.stringify(parcels)));
  assert.deepEqual(await colourBy(page, `attribute:${MARKUP}`), [MARKUP, "none"]);
  assert.equal(await page.locator("img").count(), 0);
});
