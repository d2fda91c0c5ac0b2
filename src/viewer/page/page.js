// The controls, the tiles around the camera, and what is told of a feature.

import { readTile } from "./glb.js";
import { MEASURES, faceRows, featureRows, scaleOf } from "./measures.js";
import { Scene } from "./scene.js";

const MOST_TILES = 80;
const MOST_REQUESTS = 2;
const COLOURS = { chosen: [66, 133, 244], beside: [140, 186, 250], invalid: [224, 62, 112], valid: [214, 224, 216], gap: [245, 170, 32], overlap: [224, 62, 112] };
const PATCHES = [[188, 216, 234], [246, 222, 184], [196, 226, 200], [226, 208, 232], [236, 234, 190], [200, 208, 240]];

const $ = selector => document.querySelector(selector);
const tiles = new Map();
let scene, layers, layer, chosen, scale, graph = [], route, routeStart, requests = 0, isDue = false;

// Users' text only ever becomes text nodes.
function element(tag, ...children) {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}

function say(text) {
  $("#status span").textContent = text ?? (layer.flat ? "Drag to move · scroll to zoom · click a feature" : "Drag to orbit · shift-drag to move · scroll to zoom · click a feature");
}

async function ask(path, query) {
  const answer = await fetch(`${path}?${new URLSearchParams({ layer: $("#layer").selectedIndex, ...query })}`);
  if (!answer.ok) throw new Error(await answer.text());
  return path === "tile" ? answer.arrayBuffer() : answer.json();
}

function tint(tile) {
  scene.tint(tile, ({ id, type }, index) => {
    if (chosen?.id === id && chosen.isFault === tile.isFault) return [COLOURS.chosen, 0.75];
    if (tile.isFault) return [COLOURS[type], 1];
    if (route ? route.spaces.includes(id) : chosen?.beside.has(id)) return [COLOURS.beside, 0.6];
    if ($("#colour").value === "validity" && tile.invalid) return [tile.invalid.has(id) ? COLOURS.invalid : COLOURS.valid, 0.92];
    if (scale && tile.values?.by === $("#colour").value) return [scale.colourOf(tile.values.byId.get(id)), 1];
    return [PATCHES[index % PATCHES.length], +layer.flat];
  });
}

function refresh() {
  tiles.forEach(tile => tile.meshes && tint(tile));
  redraw();
}

/** The cells that the camera is nearest to. */
function wantedCells() {
  const [low, high] = layer.box, size = layer.cells.map((count, axis) => (high[axis] - low[axis]) / count || 1), cells = [];
  const reach = 2 * scene.distance + Math.hypot(...size);
  const [columns, rows] = [0, 1].map(axis => {
    const middle = Math.min(layer.cells[axis] - 1, Math.max(0, Math.floor((scene.target[axis] - low[axis]) / size[axis])));
    return Array.from({ length: 41 }, (_, step) => middle + step - 20).filter(own => own >= 0 && own < layer.cells[axis]);
  });
  for (const column of columns) for (const row of rows) {
    const distance = Math.hypot(...[column, row].map((own, axis) => low[axis] + (own + 0.5) * size[axis] - scene.target[axis]));
    if (distance < reach || layer.cells[0] * layer.cells[1] <= 4) cells.push({ column, row, distance });
  }
  return cells.sort((a, b) => a.distance - b.distance).slice(0, MOST_TILES);
}

async function work(job) {
  requests++;
  await job().catch(error => say(error.message));
  requests--;
  redraw();
}

function loadTiles() {
  const kinds = $("#faults input").checked ? [false, true] : [false], wanted = new Set();
  for (const { column, row } of wantedCells()) for (const isFault of kinds) {
    const key = `${column} ${row} ${isFault}`, tile = tiles.get(key) ?? { isFault };
    wanted.add(key);
    if (requests >= MOST_REQUESTS) continue;
    if (!tiles.has(key)) {
      tiles.set(key, tile);
      work(async () => {
        const bytes = await ask("tile", { column, row, ...(isFault && { faults: 1 }) });
        if (tiles.get(key) === tile) tint(Object.assign(tile, scene.upload(readTile(bytes))));
      });
    } else if (tile.meshes && !isFault && !tile.isJudged && $("#colour").value === "validity") {
      tile.isJudged = true;
      work(async () => {
        tile.invalid = new Set(await ask("invalid", { column, row }));
        if (tiles.get(key) === tile) tint(tile);
      });
    } else if (tile.meshes && !isFault && $("#colour").value.includes(":") && tile.askedBy !== $("#colour").value) {
      const by = tile.askedBy = $("#colour").value;
      work(async () => {
        const byId = new Map(Object.entries(await ask("values", { column, row, by })));
        if (tile.askedBy === by) tile.values = { by, byId };
        showLegend();
      });
    }
  }
  for (const [key, tile] of tiles) {
    if (!wanted.has(key) && (tiles.size > 1.5 * MOST_TILES * kinds.length || !kinds.includes(tile.isFault))) {
      tile.free?.();
      tiles.delete(key);
    }
  }
  document.body.ariaBusy = requests > 0;
}

const drawable = () => [...tiles.values()].filter(tile => tile.meshes).sort((a, b) => a.isFault - b.isFault);

function drawOverlay() {
  const canvas = $("#overlay"), pen = canvas.getContext("2d");
  [canvas.width, canvas.height] = [scene.canvas.width, scene.canvas.height];
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.lineJoin = pen.lineCap = "round";
  const stroke = (points, colour, width) => {
    pen.beginPath();
    points.map(point => scene.project(point)).filter(Boolean).forEach(point => pen.lineTo(...point));
    Object.assign(pen, { strokeStyle: colour, lineWidth: width }).stroke();
  };
  const spot = (point, colour, width) => ["#fff", colour].forEach((own, inner) => stroke([point, point.map(value => value + 1e-3 * scene.metresPerPixel())], own, width - 3 * inner));
  const links = graph.filter(link => link.points.every(point => point[2] <= scene.cut));
  links.forEach(({ points, passable }) => stroke(points, passable ? "#1b8a63" : "#5a667c80", passable ? 2.5 : 1));
  links.forEach(({ points, ends }) => [points[0], points.at(-1)].slice(0, ends).filter(Boolean).forEach(point => spot(point, "#1f2733", 9)));
  if (route) {
    [["#fff", 8], ["#2563c9", 4]].forEach(own => stroke(route.path, ...own));
    [route.path[0], route.path.at(-1)].forEach(point => spot(point, "#2563c9", 16));
  }
  if (chosen?.facePoint) spot(chosen.facePoint, "#1f2733", 11);
  chosen?.points.forEach(point => spot(point, "#d6336c", 14));
}

function redraw() {
  document.body.ariaBusy = true;
  if (isDue) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    loadTiles();
    scene.draw(drawable());
    drawOverlay();
  });
}

function button(text, onclick, className = "link") {
  return Object.assign(element("button", text), { className, onclick });
}

async function choose(id, isFault = false, isRoom = layer.rooms, pointer) {
  const start = routeStart;
  route = routeStart = chosen = undefined;
  say();
  $("#details").hidden = id === undefined;
  if (id === undefined) return refresh();
  const { type, parent, attributes, errors, neighbours } = await ask("feature", { id, ...(isFault && { faults: 1 }) });
  const { feature, face } = isFault ? {} : await ask("measures", { id, ...(pointer && { pointer }) });
  const beside = Array.isArray(neighbours) ? neighbours : [];
  chosen = { id, isFault, facePoint: face?.point, beside: new Set(beside.map(own => own.id)), points: errors.map(own => own.point).filter(Boolean) };
  const link = other => button(other, () => work(() => choose(other)));
  const beginRoute = () => { routeStart = id; say("Click the room to go to"); };
  const part = (title, ...content) => [element("h3", title), ...content];
  const list = rows => element("table", ...rows.map(([key, value]) => element("tr", element("th", key), element("td", value))));
  $("#details").replaceChildren(
    element("h2", id), element("small", type, ...(parent ? [" of ", link(parent)] : [])),
    ...(isRoom ? [element("p", button("Route from here", beginRoute, ""))] : []),
    ...(face ? part(`Face ${face.index}`, list(faceRows(face))) : []),
    ...(feature && featureRows(feature).length ? part(feature.id === id ? "Measures" : "Measures of the whole", list(featureRows(feature))) : []),
    ...(isFault ? [] : part("Errors", ...(errors.length ? errors.map(own => element("p", element("b", `${own.code} `), own.message, element("small", own.where))) : ["None"]))),
    ...part("Attributes", attributes.length ? element("dl", ...attributes.flatMap(([key, value]) => [element("dt", key), element("dd", value)])) : "None"),
    ...(isFault ? [] : part("Neighbours", beside.length ? element("dl", ...beside.flatMap(own => [element("dt", link(own.id)), element("dd", `${+own.shared.toPrecision(4)}${layer.flat ? "" : " m²"}`)])) : errors.length ? "Not known while it is invalid" : `${neighbours}` || "None")),
  );
  refresh();
  if (start === undefined) return;
  route = await ask("route", { from: start, to: id });
  say(`${route.length.toFixed(1)} m from ${start} to ${id}, through ${route.spaces.length} rooms`);
  refresh();
}

function showLegend() {
  const by = $("#colour").value, loaded = [...tiles.values()].filter(tile => tile.values?.by === by);
  scale = by.includes(":") ? scaleOf(loaded.flatMap(tile => [...tile.values.byId.values()]), by) : undefined;
  const own = scale ? scale.legend : by === "validity" ? ["valid", "invalid"].map(name => [name, COLOURS[name]]) : layer.flat ? [] : layer.looks;
  const faults = $("#faults input").checked ? ["gap", "overlap"].map(name => [name, COLOURS[name]]) : [];
  $("#legend").replaceChildren(...[...own, ...faults].map(([name, colour]) => {
    const swatch = element("i");
    swatch.style.background = `rgb(${colour})`;
    return element("span", swatch, name);
  }));
  refresh();
}

function offerColours() {
  const group = (label, options) => Object.assign(element("optgroup", ...options.map(([value, name]) => new Option(`Colour by ${name}`, value))), { label });
  const measures = Object.entries(MEASURES).filter(([name]) => layer.flat ? ["area", "length"].includes(name) : name !== "length"), asked = layer;
  $("#colour").querySelectorAll("optgroup").forEach(old => old.remove());
  $("#colour").append(group("Measures", measures.map(([name, { label }]) => [`measure:${name}`, label])));
  work(async () => {
    const names = await ask("attributes");
    if (asked === layer && names.length) $("#colour").append(group("Attributes", names.map(name => [`attribute:${name}`, name])));
  });
}

function openLayer() {
  layer = layers[$("#layer").selectedIndex];
  tiles.forEach(tile => tile.free?.());
  tiles.clear();
  const [low, high] = layer.box, share = Math.min(1, Math.sqrt(MOST_TILES / 4 / (layer.cells[0] * layer.cells[1])));
  const target = low.map((own, axis) => axis === 2 && layer.flat ? 0 : (own + high[axis]) / 2);
  const distance = (layer.flat ? 1.7 : 1.35) * share * Math.hypot(...target.map((own, axis) => 2 * (own - (axis === 2 && layer.flat ? 0 : low[axis])))) || 10;
  Object.assign(scene, { target, distance, cut: Infinity, isFlat: layer.flat, yaw: layer.flat ? 0 : 0.45, pitch: layer.flat ? Math.PI / 2 : 0.62 });
  document.title = $("#name").textContent = layer.name;
  $("#facts").textContent = [`${layer.features.toLocaleString("en")} feature${layer.features === 1 ? "" : "s"}`, layer.crs].filter(Boolean).join(" · ");
  [$("#faults").hidden, $("#cut").hidden, $("#cut input").value, graph] = [!layer.flat, layer.flat, 1, []];
  $("#faults input").checked = $("#graph input").checked = false;
  offerColours();
  choose();
  showLegend();
}

function listen(canvas) {
  let dragged = 0;
  canvas.oncontextmenu = event => event.preventDefault();
  canvas.onpointerdown = event => { dragged = 0; canvas.setPointerCapture(event.pointerId); };
  canvas.onpointermove = ({ buttons, shiftKey, movementX: x, movementY: y }) => {
    if (!buttons) return;
    dragged += Math.abs(x) + Math.abs(y);
    if (buttons === 1 && !shiftKey && !layer.flat) {
      scene.yaw -= x / 250;
      scene.pitch = Math.max(-1.5, Math.min(1.57, scene.pitch + y / 250));
    } else {
      const [right] = scene.axes(), step = scene.metresPerPixel(), ahead = y / Math.max(0.3, Math.sin(scene.pitch));
      scene.target = [scene.target[0] - (x * right[0] + ahead * right[1]) * step, scene.target[1] - (x * right[1] - ahead * right[0]) * step, scene.target[2]];
    }
    redraw();
  };
  canvas.onwheel = event => {
    event.preventDefault();
    scene.distance *= Math.exp(Math.max(-1, Math.min(1, event.deltaY / 600)));
    redraw();
  };
  canvas.onclick = ({ clientX, clientY }) => {
    if (dragged > 4) return;
    const found = scene.pick(drawable(), clientX, clientY);
    work(() => choose(found?.feature.id, found?.tile.isFault, found?.feature.isRoom, scene.pointer(clientX, clientY)));
    redraw();
  };
}

try {
  scene = new Scene($("#scene"));
  layers = await ask("layers");
  $("#layer").append(...layers.map(own => element("option", own.name)));
  $("#layer").hidden = layers.length === 1;
  $("#layer").onchange = openLayer;
  $("#colour").onchange = $("#faults").onchange = showLegend;
  $("#graph").onchange = ({ target }) => work(async () => graph = target.checked ? await ask("graph") : []);
  $("#cut").oninput = ({ target: { value } }) => {
    scene.cut = value < 1 ? layer.box[0][2] + value * (layer.box[1][2] - layer.box[0][2]) : Infinity;
    redraw();
  };
  onresize = redraw;
  listen($("#scene"));
  openLayer();
} catch (error) {
  say(error.message);
}
