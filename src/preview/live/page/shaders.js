// One program draws everything, by its `mode`. Light is the square of an sRGB value.

export const MODES = { colour: 0, curvature: 1, zebra: 2, line: 3, cap: 4, grid: 5, overhang: 6, mark: 7, dot: 8 };

export const VERTEX = `#version 300 es
layout(location = 0) in vec3 point;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec4 color;
layout(location = 3) in float curvature;
uniform mat3 axes;
uniform vec3 target, scale;
// A shift on the stage, and the size of a dot.
uniform vec4 nudge;
out vec3 place, facing;
out float rise;
out vec4 paint;
out float bend;
void main() {
  place = point;
  facing = axes * normal;
  paint = color;
  bend = curvature;
  rise = normal.z;
  gl_PointSize = nudge.w;
  gl_Position = vec4(axes * (point - target) * scale + nudge.xyz, 1);
}`;

export const FRAGMENT = `#version 300 es
precision highp float;
in vec3 place, facing;
in vec4 paint;
in float bend, rise;
uniform int mode;
uniform vec4 plane, ink;
// For curvature its limit; for a cap the width of its hatching; for the grid its step, then its centre and radius;
// for overhangs the sine of their angle, and the height of the bed.
uniform vec4 measures;
out vec4 result;

vec3 lit(vec3 color, vec3 n) {
  vec3 lamps = vec3(0.8, 0.77, 0.72) * max(dot(n, vec3(-0.42, 0.66, 0.62)), 0.0)
    + vec3(0.2, 0.22, 0.26) * max(dot(n, vec3(0.8, -0.12, 0.59)), 0.0) + 0.15 * max(n.z, 0.0) + 0.17;
  return sqrt(color * color * lamps + 0.14 * pow(max(dot(n, vec3(-0.233, 0.367, 0.9)), 0.0), 64.0));
}

// How much of this pixel lies on a line at a whole number.
float rules(vec2 at) {
  vec2 away = abs(fract(at - 0.5) - 0.5) / fwidth(at);
  return (1.0 - min(min(away.x, away.y), 1.0)) * (1.0 - smoothstep(0.3, 0.7, length(fwidth(at))));
}

void main() {
  vec3 n = normalize(gl_FrontFacing ? facing : -facing);
  vec4 color = ink;
  if (mode == ${MODES.colour}) {
    color = vec4(lit(paint.rgb * (gl_FrontFacing ? 1.0 : 0.8), n), paint.a);
  } else if (mode == ${MODES.curvature}) {
    float share = clamp(bend / measures.x, -1.0, 1.0);
    vec3 tint = mix(vec3(0.94), share < 0.0 ? vec3(0.15, 0.4, 0.85) : vec3(0.88, 0.25, 0.15), abs(share));
    color = vec4(mix(tint, lit(tint, n), 0.6), 1);
  } else if (mode == ${MODES.zebra}) {
    float wave = sin(22.0 * asin(clamp(reflect(vec3(0, 0, -1), n).y, -1.0, 1.0)));
    color = vec4(lit(vec3(mix(0.12, 1.0, clamp(0.5 + wave / (fwidth(wave) + 1e-4), 0.0, 1.0))), n), 1);
  } else if (mode == ${MODES.overhang}) {
    bool needsSupport = -rise > measures.x && place.z > measures.y;
    color = vec4(lit(needsSupport ? vec3(1, 0.16, 0.1) : vec3(0.85), n), 1);
  } else if (mode >= ${MODES.mark}) {
    if (mode == ${MODES.dot} && distance(gl_PointCoord, vec2(0.5)) > 0.5) discard;
    color = vec4(paint.rgb, ink.a);
  } else if (mode == ${MODES.cap}) {
    bool isHatch = mod(gl_FragCoord.x - gl_FragCoord.y, 9.0 * measures.x) < 1.5 * measures.x;
    color = vec4(mix(ink.rgb, vec3(1), 0.35) * (isHatch ? 0.62 : 1.0), 1);
  } else if (mode == ${MODES.grid}) {
    vec2 at = place.xy / measures.x, axis = 1.0 - min(abs(at) / fwidth(at) / 1.3, 1.0);
    color.a = max(mix(0.28, 0.1, min(5.0 * length(fwidth(at)), 1.0)) * rules(at), 0.5 * rules(at / 10.0));
    color = mix(mix(color, vec4(0.85, 0.3, 0.25, 0.8), axis.y), vec4(0.25, 0.65, 0.3, 0.8), axis.x);
    color.a *= 1.0 - smoothstep(0.55, 1.0, distance(place.xy, measures.yz) / measures.w);
  }
  if (dot(place, plane.xyz) > plane.w) discard;
  result = vec4(color.rgb * color.a, color.a);
}`;
