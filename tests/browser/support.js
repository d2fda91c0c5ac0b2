// The command, a scratch folder and a browser that can reach nothing but this machine.

import assert from "node:assert/strict";
import { execSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after } from "node:test";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

const root = fileURLToPath(new URL("../..", import.meta.url));
const command = process.env.TOPOSTORE ?? join(root, "target/debug/topostore");
export const folder = mkdtempSync(join(tmpdir(), "topostore-"));
export const sample = name => join(root, "samples", name);
export const MARKUP = `</script><img src=x onerror="document.title='run'">&amp;`;
let browser;

after(async () => {
  await browser?.close();
  rmSync(folder, { recursive: true });
});

export function run(...words) {
  const done = spawnSync(command, words, { cwd: folder, encoding: "utf8", maxBuffer: 1 << 28 });
  assert.ok([0, 1].includes(done.status), done.stderr);
  return done.stdout;
}

export function write(name, text) {
  writeFileSync(join(folder, name), text);
  return name;
}

/** The test fails if the page has an error, or asks for anything that does not start with `home`. */
export async function open(test, url, home = url) {
  browser ??= await chromium.launch({
    executablePath: process.env.CHROMIUM ?? execSync("command -v chromium || command -v chromium-browser").toString().trim(),
    args: ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
  });
  const page = await browser.newPage({ viewport: { width: 1280, height: 720 } }), problems = [];
  page.on("pageerror", error => problems.push(error.message));
  page.on("request", request => request.url().startsWith(home) || problems.push(request.url()));
  test.after(async () => {
    await page.close();
    assert.deepEqual(problems, []);
  });
  await page.goto(url);
  return page;
}

/** Returns the address. */
export async function serve(test, source) {
  const server = spawn(command, ["view", source, "--json"], { cwd: folder, stdio: ["ignore", "pipe", "inherit"] });
  test.after(() => server.kill());
  return JSON.parse((await once(server.stdout, "data"))[0]).url;
}

/** Keeps a picture in the folder that `SCREENSHOTS` names. */
export async function keep(page, name) {
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });
}

/** The places on the screen whose colour passes a test. */
export async function pixels(page, selector, passes) {
  const [picture, { x, y }] = await Promise.all([page.locator(selector).screenshot(), page.locator(selector).boundingBox()]);
  const [width, colours] = await page.evaluate(async text => {
    const image = await createImageBitmap(new Blob([Uint8Array.from(atob(text), own => own.charCodeAt())]));
    const [width, height] = [image.width >> 1, image.height >> 1], pen = new OffscreenCanvas(width, height).getContext("2d");
    pen.imageSmoothingEnabled = false;
    pen.drawImage(image, 0, 0, width, height);
    return [width, new Uint32Array(pen.getImageData(0, 0, width, height).data.buffer).join()];
  }, picture.toString("base64"));
  const place = index => [x + 2 * (index % width) + 1, y + 2 * Math.floor(index / width) + 1];
  return colours.split(",").flatMap((own, index) => passes(own & 255, own >> 8 & 255, own >> 16 & 255) ? [place(index)] : []);
}

export const isRed = (red, green, blue) => red > green + 80 && blue > green + 15;
