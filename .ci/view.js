// Uses the page of `cagd view` in headless Chromium: view.js CAGD CHROMIUM.
const assert = require("node:assert/strict");
const { spawn } = require("node:child_process");
const { once } = require("node:events");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { chromium } = require("playwright-core");

const MARKUP = "<img src=x onerror=alert(1)>";
const SCENE = `/// The width. ${MARKUP}
param width = 20 in 10..=80;
param paint = "red" in ["red", "blue"];
param tilt = 0deg in 0deg..=90deg;
part block = (box(width, 30, 10) - sphere(4).translate(8, 15, 5)).rotate_x(tilt).color(paint).named("${MARKUP}");
part ball = sphere(4).translate(5, 5, 14).color("lime");
`;

async function use(page, file) {
  const shows = (selector, text) => page.locator(selector).filter({ hasText: text }).first().waitFor();
  // The pixels of the stage, as they are just after it is drawn.
  const pixels = () => page.evaluate(() => new Promise((done) => {
    document.querySelector("#grid").dispatchEvent(new Event("input"));
    requestAnimationFrame(() => {
      const stage = document.querySelector("#stage");
      const copy = new OffscreenCanvas(stage.width, stage.height).getContext("2d");
      copy.drawImage(stage, 0, 0);
      const { data } = copy.getImageData(0, 0, stage.width, stage.height);
      const found = { red: 0, green: 0, blue: 0, pale: 0, hash: 0 };
      for (let at = 0; at < data.length; at += 4) {
        const [r, g, b, a] = data.subarray(at, at + 4);
        found.hash = (found.hash * 31 + r + g + b + a) | 0;
        if (a < 255) continue;
        found.red += r > 2 * Math.max(g, b);
        found.green += g > 2 * Math.max(r, b);
        found.blue += b > 2 * Math.max(r, g);
        found.pale += b === 255 && r === g && Math.abs(r - 0.35 * 255) < 2;
      }
      done(found);
    });
  }));

  await shows("#size", "20 × 30 × 18 mm");
  await shows("#params", `The width. ${MARKUP}`);
  await shows("#parts", `block / ${MARKUP}`);
  const first = await pixels();
  assert(first.red > 10000 && first.green > 1000 && first.blue === 0, JSON.stringify(first));

  const slider = await page.getByRole("slider", { name: "width" }).boundingBox();
  await page.mouse.move(slider.x + slider.width / 7, slider.y + slider.height / 2);
  await page.mouse.down();
  await page.mouse.move(slider.x + slider.width, slider.y + slider.height / 2, { steps: 12 });
  await page.mouse.up();
  await shows("#size", "80 × 30 × 18 mm");
  assert((await pixels()).red > first.red);
  await page.selectOption("select[name=paint]", "blue");
  await page.locator("#parts i[style*='0, 0, 255']").waitFor();
  await shows("#status", "Built");

  const [download] = await Promise.all([page.waitForEvent("download"), page.getByRole("button", { name: "STL" }).click()]);
  const stl = fs.readFileSync(await download.path());
  assert(download.suggestedFilename() === "scene.stl" && stl.length === 84 + 50 * stl.readUInt32LE(80));

  fs.writeFileSync(file, `${SCENE}let broken = spere("${MARKUP}");\n`);
  await shows("#messages .error", `7 │ let broken = spere("${MARKUP}");`);
  assert((await pixels()).blue > 10000, "the last good model stays");
  fs.writeFileSync(`${file}.new`, SCENE.replace("30, 10", "40, 10"));
  fs.renameSync(`${file}.new`, file);
  await shows("#size", "80 × 40 × 18 mm");
  assert.equal(await page.locator("#messages pre, img").count(), 0);

  const seen = [(await pixels()).hash];
  const changes = async (what, act) => {
    await act();
    const now = await pixels();
    assert.deepEqual(await pixels(), now, "the picture is steady");
    assert(!seen.includes(now.hash), `${what} changed nothing`);
    seen.push(now.hash);
    return now;
  };
  const drag = async (button) => {
    await page.mouse.move(600, 300);
    await page.mouse.down({ button });
    await page.mouse.move(570, 320);
    await page.mouse.up({ button });
  };
  await changes("orbit", () => drag("left"));
  await changes("pan", () => drag("right"));
  await changes("zoom", () => page.locator("#stage").dispatchEvent("wheel", { deltaY: 200, clientX: 600, clientY: 300 }));
  assert.equal((await changes("hiding", () => page.locator("#parts input").last().uncheck())).green, 0);
  assert((await changes("section", () => page.getByText("Y", { exact: true }).click())).pale > 2000, "the cut is capped");
  for (const name of ["Wireframe", "Grid", "Zebra", "Curvature"]) await changes(name, () => page.getByText(name, { exact: true }).click());
  await page.reload();
  await shows("#size", "80 × 40 × 18 mm");
  assert.equal((await pixels()).hash, seen.at(-1), "the view survives a reload");

  await page.getByRole("slider", { name: "tilt" }).fill("90");
  await shows("#size", /^80 × 19 × 40 mm/);
  await page.getByRole("button", { name: "Reset" }).click();
  await shows("#size", "20 × 40 × 18 mm");
  await point(page, file, { shows, pixels });
}

const PART = `let hole = cylinder(4, 20).translate(20, 15, -5);
part plate = box(40, 30, 10) - hole + box(10, 30, 2).translate(40, 0, 8);
part rail = bspline([(5, 35, 0), (10, 40, 0), (30, 32, 0), (45, 40, 0)]);
`;

async function point(page, file, { shows, pixels }) {
  const click = async (place) => {
    const { azimuth, elevation, target, height } = await page.evaluate(() => JSON.parse(sessionStorage.getItem("cagd scene")).camera);
    const [round, up] = [azimuth, elevation].map((degrees) => (degrees * Math.PI) / 180);
    const [x, y, z] = place.map((value, axis) => value - target[axis]);
    const [across, along] = [x * Math.cos(round) + y * Math.sin(round), y * Math.cos(round) - x * Math.sin(round)];
    const box = await page.locator("#stage").boundingBox();
    const scale = box.height / height;
    await page.mouse.click(box.x + box.width / 2 + scale * across, box.y + box.height / 2 - scale * (along * Math.sin(up) + z * Math.cos(up)));
  };
  fs.writeFileSync(file, PART);
  await shows("#size", "50 × 40 × 10 mm");
  for (const name of ["None", "Colour", "Wireframe", "Corner"]) await page.getByText(name, { exact: true }).click();

  await click([20 - 4 * Math.SQRT1_2, 15 + 4 * Math.SQRT1_2, 8]);
  await shows("#picks", /Cylinder.*Radius4 mm.*Axis\(0, 0, 1\)Area≈ 251\.3 mm².*scene\.cagd:1:12let hole/);
  assert.equal(await page.locator("#picks a").getAttribute("href"), `vscode://file${file}:1:12`);
  await click([10, 0, 5]);
  await shows("#measures", /From the centre15 mm.*Angle0° \(parallel\)/);
  await click([12, 0, 10]);
  await shows("#picks", /Straight edge.*Length50 mm/);
  await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
  await page.getByRole("button", { name: "Copy" }).click();
  await shows("#picks button", "Copied");
  assert.equal(await page.evaluate(() => navigator.clipboard.readText()), ".edges().nearest((25, 0, 10))");
  await click([0, 0, 5]);
  await shows("#measures", "Angle90°");
  await page.keyboard.press("Escape");
  await page.locator("#picks").waitFor({ state: "hidden" });

  const plain = await pixels();
  for (const name of ["Control points", "Curvature combs"]) {
    const before = await pixels();
    await page.getByText(name).click();
    for (let tries = 0; (await pixels()).hash === before.hash; tries++) assert(tries < 200, `${name} changed nothing`);
  }
  assert((await pixels()).red > plain.red + 40, "control points are red");
  for (const name of ["Control points", "Overhang"]) await page.getByText(name, { exact: true }).click();
  assert.equal((await pixels()).red, 0, "nothing overhangs that is seen from above");
  await page.mouse.move(500, 600);
  await page.mouse.down();
  await page.mouse.move(500, 420);
  await page.mouse.up();
  const { red } = await pixels();
  assert(red > 3000 && red < 30000, `the shelf needs support, and the base does not: ${red}`);
}

async function main([cagd, executablePath]) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "cagd-"));
  const file = path.join(folder, "scene.cagd");
  fs.writeFileSync(file, SCENE);
  const server = spawn(cagd, ["view", file, "--port", "0"], { stdio: ["ignore", "pipe", "ignore"] });
  let browser;
  try {
    const url = String(await once(server.stdout, "data")).trim();
    browser = await chromium.launch({ executablePath, args: ["--disable-quic", "--use-angle=swiftshader", "--enable-unsafe-swiftshader"] });
    const page = await browser.newPage({ viewport: { width: 1000, height: 760 } });
    const faults = [];
    page.setDefaultTimeout(90000);
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("dialog", () => faults.push("the scene's text ran as script"));
    page.on("request", (request) => request.url().includes(url) || faults.push(`it asked for ${request.url()}`));
    await page.goto(url);
    await use(page, file).finally(() => assert.deepEqual(faults, []));
    console.log("view: ok");
  } finally {
    server.kill();
    await browser?.close();
    fs.rmSync(folder, { recursive: true });
  }
}

main(process.argv.slice(2));
