// Reads the bytes of /model.

export const STRIDE = 28;

export function unpack(buffer) {
  const length = new DataView(buffer).getUint32(0, true);
  const header = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  const bytes = new Uint8Array(buffer, 4 + length, STRIDE * header.vertices);
  const indices = new Uint32Array(buffer, bytes.byteOffset + bytes.length);
  const size = header.max.map((max, axis) => max - header.min[axis]);
  for (const piece of header.pieces) {
    const first = STRIDE * indices[3 * piece.triangles.start];
    piece.color = [...bytes.subarray(first + 24, first + 28)];
  }
  let curvature;
  const model = {
    ...header, bytes, indices, size,
    numbers: new Float32Array(buffer, bytes.byteOffset, bytes.length / 4),
    center: header.min.map((min, axis) => min + size[axis] / 2),
    reach: Math.hypot(...size),
    span: (axis) => span(model.numbers, axis),
    curvature: () => (curvature ??= meanCurvature(model)),
  };
  return model;
}

// How far the vertices reach along a direction, each way.
function span(numbers, [x, y, z]) {
  let [low, high] = [Infinity, -Infinity];
  for (let at = 0; at < numbers.length; at += 7) {
    const reach = x * numbers[at] + y * numbers[at + 1] + z * numbers[at + 2];
    [low, high] = [Math.min(low, reach), Math.max(high, reach)];
  }
  return [low, high];
}

// At each vertex, half the divergence of the true normals, and a limit that few pass.
function meanCurvature({ numbers, indices, vertices, triangles, reach }) {
  const [values, weights] = [new Float32Array(vertices), new Float32Array(vertices)];
  const product = (from, a, b, c, d) => {
    let sum = 0;
    for (let axis = 0; axis < 3; axis++) {
      sum += (numbers[7 * a + from + axis] - numbers[7 * b + from + axis]) * (numbers[7 * c + axis] - numbers[7 * d + axis]);
    }
    return sum;
  };
  for (let at = 0; at < 3 * triangles; at += 3) {
    const [a, b, c] = [indices[at], indices[at + 1], indices[at + 2]];
    const [e, f, g] = [product(0, b, a, b, a), product(0, b, a, c, a), product(0, c, a, c, a)];
    const area = Math.sqrt(e * g - f * f);
    if (!(area > 0)) continue;
    const trace = g * product(3, b, a, b, a) - f * (product(3, b, a, c, a) + product(3, c, a, b, a)) + e * product(3, c, a, c, a);
    for (const corner of [a, b, c]) {
      values[corner] += trace / (2 * area);
      weights[corner] += area;
    }
  }
  values.forEach((sum, at) => (values[at] = weights[at] ? sum / weights[at] : 0));
  const sizes = values.map(Math.abs).filter((size) => size > 0.01 / reach).sort();
  return { values, limit: sizes[Math.floor(0.85 * sizes.length)] ?? 1 / reach };
}

// The indices of all sides of all triangles.
export function sides({ indices, triangles }) {
  const lines = new Uint32Array(6 * triangles);
  for (let at = 0; at < 3 * triangles; at++) {
    lines[2 * at] = indices[at];
    lines[2 * at + 1] = indices[at % 3 === 2 ? at - 2 : at + 1];
  }
  return lines;
}

// Marks as the stage draws them: a point and a colour for each end of each line, then for each dot.
export function packMarks(marks) {
  const isDot = ({ ends: [from, to] }) => from.every((value, axis) => value === to[axis]);
  const [lines, dots] = [marks.filter((mark) => !isDot(mark)), marks.filter(isDot)];
  const ends = (count) => ({ ends, color }) => ends.slice(0, count).flatMap((end) => [...end, ...color.map((channel) => channel / 255)]);
  return { lines: lines.length, dots: dots.length, numbers: new Float32Array([...lines.flatMap(ends(2)), ...dots.flatMap(ends(1))]) };
}
