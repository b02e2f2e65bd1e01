"""The benchmark's shapes by formula. Each distance is to the nearest face, and is exact only near it."""

import numpy as np


def wave(count, degrees):
    return np.sin(np.radians(np.arange(count) * degrees))


def holes(disorder):
    """Rows of x, y and radius."""
    k = np.arange(1600)
    return np.stack([10 * (k % 40) + 5, 10 * (k // 40) + 5, np.full(1600, 3)], 1) + disorder * np.stack(
        [wave(1600, 71), wave(1600, 113), wave(1600, 37.7) / 2], 1
    )


def balls(disorder):
    """Rows of x, y, z and radius."""
    k = np.arange(1000)
    return np.stack([10 * (k % 10), 10 * (k // 10 % 10), 10 * (k // 100), np.full(1000, 6)], 1) + disorder * np.stack(
        [wave(1000, 71), wave(1000, 113), wave(1000, 157), wave(1000, 37.7) / 2], 1
    )


def draws(rows: int, columns: int) -> np.ndarray:
    """The numbers of `draw` in the scenes."""
    return (np.abs(np.sin(np.arange(1, rows * columns + 1) * 12.9898) * 43758.5453) % 1).reshape(rows, columns)


def heap() -> np.ndarray:
    """Rows of x, y, z and radius."""
    return np.column_stack([80 * draws(600, 3), np.full(600, 6)])


def jumble() -> np.ndarray:
    """Rows of the turns about X and Z in degrees, and x, y and z. Cylinders and tori take turns."""
    return draws(400, 5) * (180, 360, 80, 80, 80)


def patches(path):
    """The nets of a .bpt file of bicubic patches, at the teapot's scale."""
    return 20 * np.array([row for row in map(str.split, open(path)) if len(row) == 3], float).reshape(-1, 4, 4, 3)


def nearest(points, among, count):
    from scipy.spatial import cKDTree

    return cKDTree(among).query(points, count)


def to_rounds(points, rounds):
    distances, indices = nearest(points, rounds[:, :-1], 8)
    return (distances - rounds[indices, -1]).min(1)


def to_jumble(points: np.ndarray) -> np.ndarray:
    from scipy.spatial.transform import Rotation

    distance = np.full(len(points), np.inf)
    for k, (tilt, turn, *center) in enumerate(jumble()):
        x, y, z = Rotation.from_euler("xz", [tilt, turn], degrees=True).apply(points - center, inverse=True).T
        radial = np.hypot(x, y)
        distance = np.minimum(distance, np.hypot(radial - 8, z) - 2 if k % 2 else np.maximum(radial - 3, np.abs(z) - 12))
    return distance


def to_box(points, low, high):
    return np.maximum(np.subtract(low, points), points - high).max(1)


def to_plate(points, disorder):
    from scipy.spatial.transform import Rotation

    points = Rotation.from_euler("xz", [20 * disorder, 35 * disorder], degrees=True).apply(points, inverse=True)
    return np.maximum(to_box(points, (0, 0, 0), (400, 400, 5)), -to_rounds(points[:, :2], holes(disorder)))


def to_menger(points):
    distance = to_box(points, -40.5, 40.5)
    for side in [81, 27, 9, 3]:
        across = np.abs((points + 40.5) % side - side / 2) - side / 6
        distance = np.maximum(distance, -np.median(across, 1))
    return distance


def to_bracket(points):
    def rod(axis, x, y, radius, length):
        across = np.hypot(*(np.delete(points, axis, 1) - (x, y)).T) - radius
        return np.maximum(across, np.abs(points[:, axis] - length / 2) - length / 2)

    body = np.min([to_box(points, 0, (80, 40, 5)), to_box(points, 0, (5, 40, 30)), rod(2, 35, 20, 10, 15)], 0)
    bores = [np.hypot(*(np.delete(points, axis, 1) - at).T) - r for axis, at, r in [(2, (35, 20), 5), (0, (10, 20), 3), (0, (30, 20), 3)]]
    return np.maximum(body, -np.min(bores, 0))


def rounded_corner(a: np.ndarray, b: np.ndarray, radius: float) -> np.ndarray:
    """From the intersection of two half-spaces at right angles, with its edge rounded."""
    a, b = a + radius, b + radius
    return np.hypot(np.maximum(a, 0), np.maximum(b, 0)) + np.minimum(np.maximum(a, b), 0) - radius


def to_tray(points: np.ndarray) -> np.ndarray:
    beyond = np.abs(points - (0, 0, 10)) - (16, 11, 11)
    cavity = np.linalg.norm(np.maximum(beyond, 0), axis=1) + np.minimum(beyond.max(1), 0) - 2
    return np.maximum(to_box(points, (-20, -15, -5), (20, 15, 5)), -cavity)


def to_either_tray(points: np.ndarray) -> np.ndarray:
    """A ball that rolls over the rim scoops the ends of the upright fillets. OpenCASCADE cuts them flat."""
    turn = np.linspace(0, np.pi / 2, 20_000)
    spine = np.stack([18 - 2 * np.cos(turn), 13 - 2 * np.cos(turn), 5 + 2 * np.sin(turn)], 1)
    folded = np.column_stack([np.abs(points[:, :2]), points[:, 2]])
    plain, scoop = to_tray(points), 2 - nearest(folded, spine, 1)[0]
    return np.where(np.abs(scoop) < np.abs(plain), scoop, plain)


def to_rounded_box(points: np.ndarray, half: tuple[float, float, float], radius: float) -> np.ndarray:
    beyond = np.abs(points) - half + radius
    return np.linalg.norm(np.maximum(beyond, 0), axis=1) + np.minimum(beyond.max(1), 0) - radius


def to_block(points: np.ndarray) -> np.ndarray:
    bore = rounded_corner(5 - np.hypot(*points[:, :2].T), np.abs(points[:, 2]) - 10, 2)
    return np.maximum(to_rounded_box(points, (20, 15, 10), 2), bore)


def to_case(points: np.ndarray) -> np.ndarray:
    return np.abs(to_rounded_box(points, (20, 15, 10), 4) + 1) - 1


def to_tee(points: np.ndarray) -> np.ndarray:
    x, y, z = points.T
    run, branch = np.maximum(np.hypot(x, y) - 10, np.abs(z) - 30), np.maximum(np.hypot(x, z) - 6, np.abs(y + 15) - 15)
    turn = np.linspace(0, 2 * np.pi, 200_000)
    spine = np.stack([7.5 * np.cos(turn), -np.sqrt(11.5**2 - (7.5 * np.cos(turn)) ** 2), 7.5 * np.sin(turn)], 1)
    plain, ball = np.minimum(run, branch), 1.5 - nearest(points, spine, 1)[0]
    return np.where(np.abs(ball) < np.abs(plain), ball, plain)


def to_hub(points: np.ndarray) -> np.ndarray:
    radius, z = np.hypot(*points[:, :2].T), points[:, 2]
    flange = rounded_corner(np.abs(radius - 12) - 8, np.abs(z - 3) - 3, 1)
    neck = rounded_corner(np.abs(radius - 8) - 4, np.abs(z - 10) - 10, 1)
    throat = -rounded_corner(12 - radius, 6 - z, 1)
    return np.where((np.abs(radius - 12) < 2) & (np.abs(z - 6) < 2), throat, np.minimum(flange, neck))


def to_chamfers(points: np.ndarray) -> np.ndarray:
    radius = np.hypot(*(points[:, :2] % 20 - 10).T)
    return np.max([to_box(points, (-100, -100, -2), (100, 100, 2)), 3 - radius, (points[:, 2] + 1.5 - radius) / np.sqrt(2)], 0)


def by_slope(field, points):
    slope = [(field(points + step) - field(points - step)) / 2e-5 for step in 1e-5 * np.eye(3)]
    return field(points) / np.linalg.norm(slope, axis=0)


def to_gyroid(points):
    def wall(p):
        return np.abs((np.sin(p * np.pi / 10) * np.cos(np.roll(p, -1, 1) * np.pi / 10)).sum(1)) - 0.3

    return np.maximum(by_slope(wall, points), np.linalg.norm(points, axis=1) - 30)


def to_lattice(points):
    def field(p):
        node = np.clip(np.round(p / 10), 0, 9)
        struts = []
        for axis, way in [(axis, way) for axis in range(3) for way in (-1, 1)]:
            offset = p - 10 * node
            offset[:, axis] = np.minimum(way * offset[:, axis], 0)
            exists = np.abs(node[:, axis] + way - 4.5) < 5
            struts.append(np.where(exists, np.linalg.norm(offset, axis=1) - 1.2, 9))
        return np.maximum(np.min(struts, 0), 1.5) - np.linalg.norm(np.maximum(1.5 - np.array(struts), 0), axis=0)

    return by_slope(field, points)


def to_patches(points, nets):
    """Gauss-Newton steps from the nearest points of a fine grid on each patch."""

    def basis(t):
        return np.stack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t**3], -1)

    def at(net, uv):
        return np.einsum("ni,nj,nijk->nk", basis(uv[:, 0]), basis(uv[:, 1]), net[None], optimize=True)

    starts = (np.stack(np.meshgrid(*[np.arange(150)] * 2), -1).reshape(-1, 2) + 0.5) / 150
    least = np.full(len(points), np.inf)
    for net in nets:
        near = np.flatnonzero(to_box(points, net.min((0, 1)), net.max((0, 1))) < 0.1)
        uv = starts[nearest(points[near], at(net, starts), 1)[1]]
        for _ in range(6):
            slopes = np.stack([(at(net, uv + step) - at(net, uv - step)) / 2e-6 for step in 1e-6 * np.eye(2)], 1)
            miss = (points[near] - at(net, uv))[..., None]
            uv = np.clip(uv + np.linalg.solve(slopes @ slopes.transpose(0, 2, 1) + 1e-9 * np.eye(2), slopes @ miss)[..., 0], 0, 1)
        least[near] = np.minimum(least[near], np.linalg.norm(points[near] - at(net, uv), axis=1))
    return least
