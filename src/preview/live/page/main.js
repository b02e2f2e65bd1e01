// Follows the server's state, and ties the panel to the stage. Text from the scene only ever becomes text nodes.
import { Camera, VIEWS } from "./camera.js";
import { element, showParams } from "./controls.js";
import { packMarks, unpack } from "./model.js";
import { Pointer } from "./pointing.js";
import { Stage } from "./stage.js";

const $ = (id) => document.getElementById(id);
const brief = (number) => String(+number.toPrecision(5));
const ask = (path, options) => fetch(path, options).then(async (answer) => {
  if (!answer.ok) throw new Error(await answer.text());
  return answer;
});
const pause = () => new Promise((go) => setTimeout(go, 1000));

async function firstState() {
  for (;;) {
    try {
      return await (await ask("state")).json();
    } catch {
      await pause();
    }
  }
}

let state = await firstState();
const key = `cagd ${state.name}`;
const kept = JSON.parse(sessionStorage.getItem(key) ?? "{}");
const look = { shading: "colour", section: "none", cut: 0.5, edges: true, wireframe: false, grid: true, overhang: 45, controls: false, combs: false, hidden: [], ...kept.look };
const camera = new Camera($("stage"), kept.camera, redraw);
const stage = Stage.on($("stage"), redraw);
let model = null;
let isDue = false;
const isShown = (piece) => !look.hidden.includes(piece.name);
const pointer = new Pointer(camera, $("picks"), () => {
  const cut = section();
  const side = cut && camera.axes[2][cut.axis] < 0 ? -1 : 1;
  return { model, pieces: model?.pieces.filter(isShown), keeps: (point) => !cut || side * point[cut.axis] <= side * cut.at };
}, (question) => ask("point", { method: "POST", body: JSON.stringify(question) }).then((answer) => answer.json(), complain), redraw);

function section() {
  const axis = "xyz".indexOf(look.section);
  return axis < 0 || !model ? null : { axis, at: model.min[axis] + look.cut * model.size[axis] };
}

// The marks of the guides that are switched on. Each kind is fetched when a model first needs it.
function guides() {
  return ["combs", "controls"].filter((kind) => look[kind]).flatMap((kind) => {
    const asked = model;
    if (!asked.guides[kind]) {
      asked.guides[kind] = [];
      ask(kind).then((answer) => answer.json()).then((parts) => {
        asked.guides[kind] = parts.map(([part, marks]) => ({ part, ...packMarks(marks) }));
        redraw();
      }, complain);
    }
    return asked.guides[kind].filter(({ part }) => model.pieces.some((piece) => isShown(piece) && piece.name.split(" / ")[0] === part));
  });
}

function redraw() {
  sessionStorage.setItem(key, JSON.stringify({ look, camera: camera.pose }));
  if (isDue) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    if (!model) return;
    const cut = section();
    const step = stage?.draw(model, camera, look, cut, guides(), packMarks(pointer.marks));
    $("cut").hidden = !cut;
    $("cut-at").textContent = cut ? `${look.section} = ${+cut.at.toFixed(2)} mm` : "";
    $("steepness").hidden = look.shading !== "overhang";
    $("overhang-angle").textContent = `${look.overhang}°`;
    $("details").textContent = `${model.triangles.toLocaleString("en")} triangles${step && look.grid ? ` · grid ${brief(step)} mm` : ""}`;
    $("legend").hidden = look.shading !== "curvature";
    if (look.shading === "curvature") {
      const radius = +(1 / model.curvature().limit).toPrecision(2);
      $("concave").textContent = `concave, mean radius ${radius} mm`;
      $("convex").textContent = `convex, ${radius} mm`;
    }
  });
}

function showParts() {
  const names = Map.groupBy(model.pieces, (piece) => piece.name);
  $("parts").replaceChildren(...[...names].map(([name, pieces]) => {
    const box = element("input", { type: "checkbox", checked: !look.hidden.includes(name) });
    box.onchange = () => {
      look.hidden = look.hidden.filter((other) => other !== name).concat(box.checked ? [] : [name]);
      redraw();
    };
    const swatch = element("i");
    swatch.style.background = `rgb(${pieces[0].color.slice(0, 3).join(" ")})`;
    const count = pieces.reduce((sum, { triangles }) => sum + triangles.end - triangles.start, 0);
    return element("label", {}, box, swatch, element("span", {}, name), element("small", { title: "triangles" }, count.toLocaleString("en")));
  }));
}

function showMessages(messages) {
  const lack = stage ? [] : [{ severity: "error", text: "This browser has no WebGL 2, so the model cannot be drawn." }];
  $("messages").replaceChildren(...[...lack, ...messages].map(({ severity, text }) => element("pre", { className: severity }, text.trimEnd())));
}

const complain = (error) => showMessages([{ severity: "error", text: `error: ${error.message}` }]);

async function download(format) {
  const link = element("a", { download: `${state.name}.${format}` });
  link.href = URL.createObjectURL(await (await ask(`download.${format}`)).blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// Values go in order, and those that wait go together.
let unsent = {};
let sending = Promise.resolve();
function choose(values) {
  Object.assign(unsent, values);
  sending = sending.then(() => {
    const body = JSON.stringify(unsent);
    unsent = {};
    return body === "{}" || ask("params", { method: "POST", body });
  }).catch(complain);
}

function showStatus(status, text) {
  document.body.dataset.status = status;
  $("status").textContent = text;
}

async function show() {
  if (state.model && state.model.id !== model?.id) {
    model = Object.assign(unpack(await (await ask("model")).arrayBuffer()), { id: state.model.id, guides: {} });
    pointer.clear();
    camera.follow(model);
    $("size").textContent = `${model.extent.map(brief).join(" × ")} mm`;
    showParts();
    redraw();
  }
  const seconds = state.model?.seconds;
  showStatus(state.status, {
    building: state.model?.coarse ? "Coarse preview; still building…" : "Building…",
    ready: `Built in ${seconds < 1 ? `${Math.ceil(1000 * seconds)} ms` : `${seconds?.toFixed(1)} s`}`,
    failed: state.model ? "Error; showing the last good model" : "Error",
  }[state.status]);
  showMessages(state.messages);
  showParams($("params"), state, choose);
  $("params-panel").hidden = !state.params.length;
  $("reset").hidden = !Object.keys(state.chosen).length;
  $("downloads").replaceChildren(...state.formats.filter((format) => format !== "gltf").map((format) =>
    element("button", { disabled: state.status !== "ready", onclick: () => download(format).catch(complain) }, format.toUpperCase())));
}

$("name").textContent = state.name;
document.title = `${state.name} · cagd`;
$("reset").onclick = () => choose(Object.fromEntries(Object.keys(state.chosen).map((name) => [name, null])));
for (const input of document.querySelectorAll("aside input")) {
  const name = input.name || input.id;
  if (input.type === "range") input.value = look[name];
  else input.checked = input.type === "radio" ? look[name] === input.value : look[name];
  input.oninput = () => {
    look[name] = { checkbox: input.checked, radio: input.value, range: +input.value }[input.type];
    redraw();
  };
}
for (const button of $("views").children) button.onclick = () => model && camera.fit(model, VIEWS[button.dataset.view]);
new ResizeObserver(redraw).observe($("stage"));

for (;;) {
  try {
    await show();
    state = await (await ask(`state?after=${state.version}`)).json();
  } catch {
    showStatus("lost", "cagd view has stopped; waiting for it");
    await pause();
    await firstState();
    location.reload();
  }
}
