// Draws the model with WebGL 2.
import { STRIDE, sides } from "./model.js";
import { FRAGMENT, MODES, VERTEX } from "./shaders.js";

const UNCUT = [0, 0, 0, 1];

export class Stage {
  // Nothing if the browser cannot draw.
  static on(canvas, redraw) {
    const gl = canvas.getContext("webgl2", { stencil: true });
    if (!gl) return null;
    const stage = new Stage(gl);
    canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
    canvas.addEventListener("webglcontextrestored", () => {
      Object.assign(stage, new Stage(gl));
      redraw();
    });
    return stage;
  }

  constructor(gl) {
    const program = gl.createProgram();
    for (const [kind, source] of [[gl.VERTEX_SHADER, VERTEX], [gl.FRAGMENT_SHADER, FRAGMENT]]) {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    }
    gl.linkProgram(program);
    gl.useProgram(program);
    const named = (names, make) => Object.fromEntries(names.map((name) => [name, make(name)]));
    Object.assign(this, {
      gl,
      uniforms: named(["axes", "target", "scale", "mode", "plane", "ink", "measures", "nudge"], (name) => gl.getUniformLocation(program, name)),
      buffers: named(["bytes", "indices", "sides", "curvature", "square", "marks"], () => gl.createBuffer()),
      // Which model each buffer holds.
      loaded: {},
    });
  }

  bind(name, kind, model, data) {
    this.gl.bindBuffer(kind, this.buffers[name]);
    if (this.loaded[name] !== model) this.gl.bufferData(kind, data(), this.gl.STATIC_DRAW);
    this.loaded[name] = model;
  }

  use(mode, plane, ink = [0, 0, 0, 1], measures = [1, 0, 0, 1]) {
    this.gl.uniform1i(this.uniforms.mode, MODES[mode]);
    for (const [name, value] of Object.entries({ plane, ink, measures })) this.gl.uniform4fv(this.uniforms[name], value);
  }

  useModel(model, isCurved) {
    const { gl } = this;
    this.bind("bytes", gl.ARRAY_BUFFER, model, () => model.bytes);
    gl.vertexAttribPointer(0, 3, gl.FLOAT, false, STRIDE, 0);
    gl.vertexAttribPointer(1, 3, gl.FLOAT, false, STRIDE, 12);
    gl.vertexAttribPointer(2, 4, gl.UNSIGNED_BYTE, true, STRIDE, 24);
    if (isCurved) {
      this.bind("curvature", gl.ARRAY_BUFFER, model, () => model.curvature().values);
      gl.vertexAttribPointer(3, 1, gl.FLOAT, false, 0, 0);
    }
    for (const at of isCurved ? [0, 1, 2, 3] : [0, 1, 2]) gl.enableVertexAttribArray(at);
    this.bind("indices", gl.ELEMENT_ARRAY_BUFFER, model, () => model.indices);
  }

  // A square across an axis, round the model's centre.
  square(model, axis, at, half) {
    const { gl } = this;
    const corner = (signs) => model.center.map((mid, k) => (k === axis ? at : mid + half * signs[(k - axis + 2) % 3]));
    this.bind("square", gl.ARRAY_BUFFER, {}, () => new Float32Array([[-1, -1], [1, -1], [-1, 1], [1, 1]].flatMap(corner)));
    gl.vertexAttribPointer(0, 3, gl.FLOAT, false, 0, 0);
    for (const other of [1, 2, 3]) gl.disableVertexAttribArray(other);
    gl.drawArrays(gl.TRIANGLE_STRIP, 0, 4);
  }

  // Draws items of `count` indices each, which start at index `first`.
  elements(kind, count, { start, end }, first = 0) {
    this.gl.drawElements(kind, count * (end - start), this.gl.UNSIGNED_INT, 4 * (first + count * start));
  }

  // Where more faces of a cut solid turn away than toward the eye, one looks into it.
  cap(model, piece, plane, { axis, at }) {
    const { gl } = this;
    gl.enable(gl.STENCIL_TEST);
    gl.clear(gl.STENCIL_BUFFER_BIT);
    gl.disable(gl.DEPTH_TEST);
    gl.colorMask(false, false, false, false);
    gl.stencilFunc(gl.ALWAYS, 0, 255);
    gl.stencilOpSeparate(gl.BACK, gl.KEEP, gl.KEEP, gl.INCR_WRAP);
    gl.stencilOpSeparate(gl.FRONT, gl.KEEP, gl.KEEP, gl.DECR_WRAP);
    this.useModel(model, false);
    this.use("line", plane);
    this.elements(gl.TRIANGLES, 3, piece.triangles);
    gl.enable(gl.DEPTH_TEST);
    gl.colorMask(true, true, true, true);
    gl.stencilFunc(gl.NOTEQUAL, 0, 255);
    gl.stencilOp(gl.KEEP, gl.KEEP, gl.KEEP);
    this.use("cap", UNCUT, piece.color.map((channel) => channel / 255), [devicePixelRatio, 0, 0, 0]);
    this.square(model, axis, at, model.reach);
    gl.disable(gl.STENCIL_TEST);
  }

  // Lines and dots, a little in front of their places. A bold line is drawn several times, side by side.
  marks({ lines, dots, numbers }, plane, lift, opacity, isBold) {
    const { gl } = this;
    this.bind("marks", gl.ARRAY_BUFFER, numbers, () => numbers);
    gl.vertexAttribPointer(0, 3, gl.FLOAT, false, 24, 0);
    gl.vertexAttribPointer(2, 3, gl.FLOAT, false, 24, 12);
    gl.enableVertexAttribArray(2);
    for (const other of [1, 3]) gl.disableVertexAttribArray(other);
    const nudge = (x, y) => gl.uniform4f(this.uniforms.nudge, (2 * x) / gl.canvas.clientWidth, (2 * y) / gl.canvas.clientHeight, lift, 9 * devicePixelRatio);
    this.use("mark", plane, [0, 0, 0, opacity]);
    for (const [x, y] of isBold ? [[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]] : [[0, 0]]) {
      nudge(x, y);
      gl.drawArrays(gl.LINES, 0, 2 * lines);
    }
    nudge(0, 0);
    this.use("dot", plane, [0, 0, 0, opacity]);
    gl.drawArrays(gl.POINTS, 2 * lines, dots);
    gl.uniform4f(this.uniforms.nudge, 0, 0, 0, 1);
  }

  // Gives the step of the grid.
  draw(model, camera, look, section, guides, picked) {
    const { gl, uniforms } = this;
    const { canvas } = gl;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const { axes, pose } = camera;
    const depth = 2 * model.reach + Math.hypot(...pose.target.map((value, axis) => value - model.center[axis]));
    gl.viewport(0, 0, width, height);
    gl.uniformMatrix3fv(uniforms.axes, true, axes.flat());
    gl.uniform3fv(uniforms.target, pose.target);
    gl.uniform3f(uniforms.scale, (2 * height) / width / pose.height, 2 / pose.height, -1 / depth);
    for (const feature of [gl.DEPTH_TEST, gl.BLEND, gl.POLYGON_OFFSET_FILL]) gl.enable(feature);
    gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
    gl.polygonOffset(1, 4);
    gl.depthMask(true);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);

    // The half that faces the eye is cut away.
    const side = section && axes[2][section.axis] < 0 ? -1 : 1;
    const plane = section ? [0, 1, 2].map((axis) => (axis === section.axis ? side : 0)).concat(side * section.at) : UNCUT;
    const pieces = model.pieces.filter((piece) => !look.hidden.includes(piece.name));
    const faces = (isGlass) => {
      const isCurved = look.shading === "curvature";
      this.useModel(model, isCurved);
      // A face at just the angle needs no support, whatever rounding says.
      const bed = pieces.reduce((least, { floor }) => Math.min(least, floor ?? Infinity), Infinity);
      const overhang = [Math.sin((look.overhang * Math.PI) / 180) + 1e-4, bed + 1e-4 * model.reach, 0, 0];
      for (const piece of pieces.filter(({ color }) => (color[3] < 255 && look.shading === "colour") === isGlass)) {
        this.use(piece.floor === null ? "colour" : look.shading, plane, undefined, isCurved ? [model.curvature().limit, 0, 0, 0] : overhang);
        this.elements(gl.TRIANGLES, 3, piece.triangles);
      }
    };
    faces(false);
    for (const piece of pieces) if (section && piece.closed) this.cap(model, piece, plane, section);

    gl.depthMask(false);
    const step = 10 ** Math.ceil(Math.log10((9 * pose.height) / canvas.clientHeight));
    if (look.grid) {
      this.use("grid", UNCUT, [0.47, 0.52, 0.6, 1], [step, model.center[0], model.center[1], 1.1 * model.reach]);
      gl.polygonOffset(2, 64);
      this.square(model, 2, Math.min(0, model.min[2]), 1.1 * model.reach);
      gl.polygonOffset(1, 4);
    }
    faces(true);
    // SwiftShader would apply it to lines, at random.
    gl.disable(gl.POLYGON_OFFSET_FILL);
    this.use("line", plane, [0.08, 0.1, 0.14, 0.9]);
    for (const piece of pieces) if (look.edges) this.elements(gl.LINES, 2, piece.edges, 3 * model.triangles);
    if (look.wireframe) {
      this.use("line", plane, [0.08, 0.1, 0.14, 0.25]);
      this.bind("sides", gl.ELEMENT_ARRAY_BUFFER, model, () => sides(model));
      for (const piece of pieces) this.elements(gl.LINES, 6, piece.triangles);
    }
    const lift = (-0.006 * model.reach) / depth;
    for (const marks of guides) this.marks(marks, plane, lift, 1, false);
    this.marks(picked, plane, lift, 1, true);
    // What the model hides shows faintly.
    gl.depthFunc(gl.GREATER);
    for (const marks of [...guides, picked]) this.marks(marks, plane, lift, 0.3, false);
    gl.depthFunc(gl.LESS);
    return step;
  }
}
