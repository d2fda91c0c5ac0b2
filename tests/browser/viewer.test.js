import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import test from "node:test";
import { MARKUP, isRed, keep, open, pixels, run, sample, serve, write } from "./support.js";

const settled = page => page.waitForSelector("body[aria-busy=false]", { state: "attached" });
/** The controls and the details lie at the sides. */
const inScene = async (page, passes) => (await pixels(page, "#scene", passes)).filter(([x]) => x > 260 && x < 920);

async function view(t, source) {
  const page = await open(t, await serve(t, source));
  await settled(page);
  return page;
}

async function click(page, [x, y]) {
  await page.mouse.click(x, y);
  await settled(page);
  return page.textContent("#details h2");
}

test("a city is coloured by validity, and a click tells a house's errors", async t => {
  const page = await view(t, sample("town.city.json"));
  assert.equal((await inScene(page, isRed)).length, 0);
  await page.mouse.move(700, 600);
  await page.mouse.wheel(0, -200);
  await settled(page);
  await page.selectOption("#colour", "validity");
  await settled(page);
  const invalid = await inScene(page, isRed);
  assert.match(await click(page, invalid[invalid.length >> 1]), /^house-(3|7|10|14|18|21)$/);
  assert.match(await page.textContent("#details"), /Errors\d{3} .*yearOfConstruction/);
  await page.selectOption("#colour", "semantics");
  await settled(page);
  await keep(page, "city");
  await page.selectOption("#colour", "validity");
  await page.mouse.down();
  await page.mouse.move(300, 500);
  await page.mouse.up();
  await settled(page);
  assert.notDeepEqual(await inScene(page, isRed), invalid);
});

test("tiles are fetched as the camera moves", async t => {
  const point = (_, number) => `POINT (${number % 1500 * 10} ${Math.floor(number / 1500) * 10})`;
  const page = await view(t, write("far.wkt", Array.from({ length: 120_000 }, point).join("\n"))), asked = [];
  page.on("request", request => asked.push(request.url()));
  for (let drags = 0; drags < 2; drags++) {
    await page.mouse.move(1200, 400);
    await page.mouse.down();
    await page.mouse.move(300, 400);
    await page.mouse.up();
    await settled(page);
  }
  assert.ok(asked.some(url => url.includes("/tile?")));
});

test("a 2D layer shows its overlaps and a parcel's neighbours", async t => {
  const page = await view(t, sample("parcels.geojson"));
  assert.match(await click(page, [660, 380]), /^p\d+$/);
  assert.ok(await page.locator("#details dt button").count() >= 3);
  assert.equal((await inScene(page, isRed)).length, 0);
  await page.check("#faults input");
  await settled(page);
  assert.ok((await inScene(page, isRed)).length > 0);
  await keep(page, "parcels");
});

test("an office shows its graph, and the route between two clicked rooms", async t => {
  const page = await view(t, sample("office.xml")), isGreen = (red, green, blue) => green > red + 80 && green > blue + 20;
  await page.check("#graph input");
  await settled(page);
  assert.ok((await inScene(page, isGreen)).length > 100);
  await keep(page, "graph");
  await page.uncheck("#graph input");
  const from = await click(page, [480, 330]);
  await page.click("text=Route from here");
  const to = await click(page, [780, 400]), { length } = JSON.parse(run("route", sample("office.xml"), from, to, "--json"));
  assert.ok((await page.textContent("#status")).startsWith(`${length.toFixed(1)} m from ${from} to ${to}`));
  await keep(page, "route");
});

test("a terrain can be seen and clicked", async t => {
  const height = (x, y) => (20 + 12 * Math.sin(x / 40) * Math.cos(y / 55)).toFixed(2);
  const point = (_, number) => [number % 150 * 2, Math.floor(number / 150) * 2];
  run("terrain", "land.topo", write("land.xyz", Array.from({ length: 22_500 }, point).map(own => `${own.join(" ")} ${height(...own)}`).join("\n")));
  const page = await view(t, "land.topo");
  await keep(page, "terrain");
  assert.equal(await click(page, [640, 360]), "terrain");
});

test("markup in an id and an attribute stays text", async t => {
  const layer = JSON.parse(readFileSync(sample("parcels.geojson")));
  layer.features.forEach((feature, number) => Object.assign(feature, { id: MARKUP + number, properties: { [MARKUP]: MARKUP } }));
  const page = await view(t, write("markup.geojson", JSON.stringify(layer)));
  assert.ok((await click(page, [660, 380])).startsWith(MARKUP));
  assert.deepEqual([await page.textContent("#details dd"), await page.locator("img").count()], [MARKUP, 0]);
});
