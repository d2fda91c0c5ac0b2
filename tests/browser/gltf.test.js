import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import test from "node:test";
import validator from "gltf-validator";
import { MARKUP, folder, run, sample, write } from "./support.js";

async function accepts(...path) {
  const { issues, info } = await validator.validateBytes(new Uint8Array(readFileSync(join(folder, ...path))));
  assert.deepEqual(issues.messages.filter(own => own.severity < 2), [], path.join("/"));
  return info;
}

test("Khronos's validator accepts scenes of solids, rooms, polygons, lines and nothing", async () => {
  const odd = JSON.stringify({ type: "Feature", id: MARKUP, properties: { a: MARKUP }, geometry: { type: "LineString", coordinates: [[0, 0], [5, 5]] } });
  for (const source of [...["town.gml", "office.xml", "parcels.geojson"].map(sample), write("odd.geojson", odd), write("point.wkt", "POINT (1 2)")]) {
    run("export", source, "scene.glb");
    assert.ok((await accepts("scene.glb")).totalVertexCount > 0);
  }
  run("export", write("empty.wkt", "POINT EMPTY"), "scene.glb");
  await accepts("scene.glb");
});

for (const format of ["glb", "3dtiles"]) {
  test(`Khronos's validator accepts each tile of ${format}`, async () => {
    run("export", sample("town.city.json"), format, "--tile-size", "60", "--format", format);
    const names = readdirSync(join(folder, format)).filter(name => name.endsWith(".glb"));
    assert.ok(names.length > 4);
    for (const name of names) assert.ok((await accepts(format, name)).extensionsUsed.includes("EXT_mesh_features"));
  });
}
