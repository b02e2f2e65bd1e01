"""Writes tests/language/scipy.cagd: points, derivatives and fits by SciPy, as assertions.

Run it from the repository's root, with NumPy and SciPy installed.
"""
from math import comb

import numpy as np
from scipy.integrate import quad
from scipy.interpolate import BSpline, NdBSpline, make_interp_spline

random = np.random.default_rng(1)
lines = [
    "// Written by tests/reference/splines.py. The expected values are SciPy's.",
    "fn near(found: Vec3, wanted: Vec3) -> Bool { length(found - wanted) <= 1e-9 * (1 + length(wanted)) }",
]


def vector(point):
    return "(" + ", ".join(f"{c:.13g}" for c in point) + ")"


def listed(items, show=lambda x: f"{x:.13g}"):
    return "[" + ", ".join(map(show, items)) + "]"


def expect(code, value):
    lines.append(f"assert(near({code}, {vector(value)}));")


def rational(spline, t, order):
    found = []
    for k in range(order + 1):
        rest = sum(comb(k, i) * spline(t, i)[3] * found[k - i] for i in range(1, k + 1))
        found.append((spline(t, k)[:3] - rest) / spline(t)[3])
    return found[order]


for degree, knots in [
    (2, [0, 0, 0, 1, 1, 2.5, 3, 3, 3]),
    (3, [-3, -2, -0.5, 0, 1, 1.5, 3, 4, 5, 7]),
    (5, [0] * 6 + [0.4, 2, 2, 2] + [3] * 6),
]:
    count = len(knots) - degree - 1
    points, weights = random.integers(-9, 10, (count, 3)), random.integers(1, 40, count) / 8
    spline = BSpline(knots, np.c_[points * weights[:, None], weights], degree)
    lines.append(f"let c = nurbs({listed(points, vector)}, {degree}, {listed(knots)}, {listed(weights)});")
    for t in [0, 0.7, 2.2, 3]:
        for order in range(5):
            expect(f"c.derivative({t}, {order})", rational(spline, t, order))
    spans = np.unique(np.clip(knots, 0, 3))
    speed = lambda t: np.linalg.norm(rational(spline, t, 1))
    length = sum(quad(speed, a, b, epsabs=1e-12, epsrel=1e-12, limit=200)[0] for a, b in zip(spans, spans[1:]))
    expect("(c.length(), 0, 0)", (length, 0, 0))

data = random.integers(-9, 10, (8, 3))
lines.append(f"let data = {listed(data, vector)};")
start, end = np.array([5.0, 0, 1]), np.array([0, -7.0, 2])
for options, degree, ends, closed in [
    ('ends: "not-a-knot"', 3, "not-a-knot", False),
    ('ends: "not-a-knot"', 5, "not-a-knot", False),
    ('ends: "natural"', 3, "natural", False),
    (f"start_tangent: {vector(start)}, end_tangent: {vector(end)}", 3, ([(1, start)], [(1, end)]), False),
    ("closed: true", 3, "periodic", True),
    ("closed: true", 5, "periodic", True),
]:
    points = np.r_[data, data[:1]] if closed else data
    steps = np.r_[0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1) ** 0.5)]
    spline = make_interp_spline(steps / steps[-1], points, degree, bc_type=ends)
    lines.append(f"let c = interpolate(data, {degree}, {options});")
    for t in [0.03, 0.5, 0.98]:
        expect(f"c.point({t})", spline(t))

net, knots_u, knots_v = random.integers(-9, 10, (5, 4, 3)), [0, 0, 0, 0, 1, 3, 3, 3, 3], [0, 1, 2, 3, 4, 5, 6]
patch = NdBSpline((np.array(knots_u, float), np.array(knots_v, float)), net.astype(float), (3, 2))
lines.append(f"let s = nurbs_surface({listed(net, lambda row: listed(row, vector))}, 3, 2, {knots_u}, {knots_v});")
for at in [(0, 2), (0.4, 2.5), (2, 3.7)]:
    su, sv, suu, suv, svv = (patch(at, nu=nu) for nu in [(1, 0), (0, 1), (2, 0), (1, 1), (0, 2)])
    normal = np.cross(su, sv) / np.linalg.norm(np.cross(su, sv))
    shape = np.linalg.solve([[su @ su, su @ sv], [su @ sv, sv @ sv]], [[suu @ normal, suv @ normal], [suv @ normal, svv @ normal]])
    expect(f"s.point{at}", patch(at))
    expect(f"s.normal{at}", normal)
    expect(f"(s.gaussian_curvature{at}, s.mean_curvature{at}, 0)", (np.linalg.det(shape), np.trace(shape) / 2, 0))
    expect(f"(s.principal_curvatures{at}[0], s.principal_curvatures{at}[1], 0)", (*sorted(np.linalg.eigvals(shape))[::-1], 0))

weights = random.integers(1, 40, (5, 4)) / 8
whole = NdBSpline(patch.t, np.dstack([net * weights[..., None], weights]), (3, 2))
lines.append(f"let s = nurbs_surface(s.control_points(), 3, 2, {knots_u}, {knots_v}, {listed(weights, listed)});")
for at in [(0.4, 2.5), (2, 3.7)]:
    found: dict[tuple[int, int], np.ndarray] = {}
    for k, l in np.ndindex(4, 4):
        terms = (comb(k, i) * comb(l, j) * whole(at, nu=(i, j))[3] * found[k - i, l - j] for i, j in np.ndindex(k + 1, l + 1) if i + j)
        found[k, l] = (whole(at, nu=(k, l))[:3] - sum(terms)) / whole(at)[3]
        expect(f"s.derivative({at[0]}, {at[1]}, {k}, {l})", found[k, l])

sites = [0, 0.5, 2, 3, 3.5, 6, 7, 9]
expect(f'interpolate(data, ends: "natural", parameters: {sites}).point(4.2)', make_interp_spline(sites, data, bc_type="natural")(4.2))
values = BSpline.design_matrix([0.7], np.array(knots_u, float), 3).toarray()[0]
expect(f"(basis(3, {knots_u}, 0.7)[0], basis(3, {knots_u}, 0.7)[2], basis(3, {knots_u}, 0.7)[3])", values[[0, 2, 3]])

with open("tests/language/scipy.cagd", "w") as file:
    file.write("\n".join(lines) + "\n")
