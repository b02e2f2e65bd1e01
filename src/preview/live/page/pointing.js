// Clicks on the model: what is under the pointer, and the measures between two such things.
import { element } from "./controls.js";

// In pixels: how near an edge a click means it, and how far a click may move.
const REACH = 7;
const STILL = 4;
// Directions whose angle has a smaller sine are parallel.
const PARALLEL = 1e-6;

const dot = (a, b) => a.reduce((sum, value, axis) => sum + value * b[axis], 0);
const minus = (a, b) => a.map((value, axis) => value - b[axis]);
const cross = (a, b) => [0, 1, 2].map((k) => a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3]);
const brief = (number) => String(+number.toFixed(3) + 0);

// The nearest point of the shown triangles at a place on the stage, with its piece. `keeps` says what a section leaves.
function cast(model, pieces, camera, [x, y], keeps) {
  const { axes, pose, canvas } = camera;
  const step = pose.height / canvas.clientHeight;
  const eye = [dot(axes[0], pose.target) + step * (x - canvas.clientWidth / 2), dot(axes[1], pose.target) - step * (y - canvas.clientHeight / 2)];
  const { numbers, indices } = model;
  const seen = (at, k) => axes[k][0] * numbers[7 * at] + axes[k][1] * numbers[7 * at + 1] + axes[k][2] * numbers[7 * at + 2] - eye[k];
  let best = null;
  for (const piece of pieces) {
    for (let at = 3 * piece.triangles.start; at < 3 * piece.triangles.end; at += 3) {
      const a = indices[at], b = indices[at + 1], c = indices[at + 2];
      const ax = seen(a, 0), bx = seen(b, 0), cx = seen(c, 0);
      if (Math.min(ax, bx, cx) > 0 || Math.max(ax, bx, cx) < 0) continue;
      const ay = seen(a, 1), by = seen(b, 1), cy = seen(c, 1);
      const weights = [bx * cy - by * cx, cx * ay - cy * ax, ax * by - ay * bx];
      const sum = weights[0] + weights[1] + weights[2];
      if (!weights.every((weight) => weight / sum >= 0)) continue;
      const point = [0, 1, 2].map((k) => dot(weights, [a, b, c].map((corner) => numbers[7 * corner + k])) / sum);
      const depth = dot(axes[2], point);
      if (keeps(point) && !(best?.depth >= depth)) best = { piece, point, depth, isInside: piece.closed && sum < 0 };
    }
  }
  // The cap of a section is no face of the model.
  return best?.isInside ? null : best;
}

function measures(a, b) {
  const between = minus(b.point, a.point);
  const rows = [["Between the points", `${brief(Math.hypot(...between))} mm`], ["Along x, y, z", between.map((part) => brief(Math.abs(part))).join(", ")]];
  if (!a.datum || !b.datum) return rows;
  const [first, second] = [a.datum, b.datum];
  const [sine, cosine] = [Math.hypot(...cross(first.direction, second.direction)), Math.abs(dot(first.direction, second.direction))];
  const planes = [first, second].filter(({ kind }) => kind === "plane");
  const angle = (180 / Math.PI) * (planes.length === 1 ? Math.atan2(cosine, sine) : Math.atan2(sine, cosine));
  const apart = minus(second.origin ?? b.point, first.origin ?? a.point);
  const isParallel = (planes.length === 1 ? cosine : sine) < PARALLEL;
  const hasAxis = first.origin || second.origin;
  if (first.kind === "circle" && second.kind === "circle") {
    rows.unshift(["Between the centres", `${brief(Math.hypot(...apart))} mm`]);
  } else if (isParallel || (planes.length === 1 && hasAxis && [first, second].some(({ kind }) => kind === "circle"))) {
    const gap = planes.length ? Math.abs(dot(apart, planes[0].direction)) : Math.hypot(...cross(apart, first.direction));
    const name = !hasAxis ? "Apart" : first.origin && second.origin ? "Between the axes" : "From the centre";
    rows.unshift([name, `${brief(gap)} mm`]);
  }
  const hasCircle = [first, second].some(({ kind }) => kind === "circle");
  const text = isParallel ? "0° (parallel)" : brief(angle) === "90" ? "90°" : `${brief(angle)}° and ${brief(180 - angle)}°`;
  return [...rows, [hasCircle ? "Angle, by the axis" : "Angle", text]];
}

const table = (rows) => element("dl", {}, ...rows.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]));

function card({ title, part, facts, choice, source }, index) {
  const copy = element("button", {}, "Copy");
  const code = element("code", {}, choice ?? "");
  copy.onclick = async () => {
    getSelection().selectAllChildren(code);
    await navigator.clipboard.writeText(choice);
    copy.textContent = "Copied";
  };
  return element("article", { className: `pick${index}` },
    element("h3", {}, title, element("small", {}, part)),
    table(facts),
    ...(choice ? [element("p", {}, code, copy)] : []),
    ...(source ? [element("a", { href: source.link, title: "Open in the editor" }, source.place), element("pre", {}, source.line)] : []));
}

export class Pointer {
  // `scene` gives the model, its shown pieces and what a section keeps. `ask` takes a question to the server.
  constructor(camera, panel, scene, ask, changed) {
    Object.assign(this, { panel, changed, picks: [], turn: 0 });
    let down;
    camera.canvas.addEventListener("pointerdown", (event) => (down = event));
    camera.canvas.addEventListener("click", async (event) => {
      const { model, pieces, keeps } = scene();
      if (!model || Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > STILL) return;
      // A click just off an outline or a thin curve still means it.
      const ring = [0, 1, 2, 3, 4, 5, 6, 7].map((k) => [Math.cos((k * Math.PI) / 4), Math.sin((k * Math.PI) / 4)]);
      let hit = null;
      for (const [x, y] of [[0, 0], ...ring]) hit ??= cast(model, pieces, camera, [event.offsetX + STILL * x, event.offsetY + STILL * y], keeps);
      if (!hit) return this.clear();
      const [turn, part] = [++this.turn, hit.piece.name.split(" / ")[0]];
      const answer = await ask({ part, point: hit.point, reach: (REACH * camera.pose.height) / camera.canvas.clientHeight });
      if (turn === this.turn && answer) this.show([...(this.picks.length === 1 ? this.picks : []), { ...answer, part }]);
    });
    addEventListener("keydown", (event) => event.key === "Escape" && this.clear());
  }

  clear() {
    this.turn++;
    this.show([]);
  }

  show(picks) {
    this.picks = picks;
    const last = picks.length === 2
      ? element("article", { id: "measures" }, element("h3", {}, "Measures"), table(measures(...picks)))
      : element("footer", {}, "Click another to measure · Esc clears");
    this.panel.replaceChildren(...picks.map(card), last);
    this.panel.hidden = !picks.length;
    this.changed();
  }

  // In the form of the server's marks.
  get marks() {
    const colors = [[255, 96, 32], [0, 170, 150]];
    const marks = this.picks.flatMap(({ outlines, point }, index) => [
      ...outlines.flatMap((points) => points.slice(1).map((to, at) => [points[at], to])),
      [point, point],
    ].map((ends) => ({ ends, color: colors[index] })));
    return this.picks.length === 2 ? [{ ends: this.picks.map(({ point }) => point), color: [120, 130, 150] }, ...marks] : marks;
  }
}
