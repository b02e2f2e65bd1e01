"""Binary STL, with NumPy."""

import numpy as np

RECORD = np.dtype([("normal", "3f4"), ("corners", "(3,3)f4"), ("extra", "u2")])


def write(path, points, triangles):
    records = np.zeros(len(triangles), RECORD)
    records["corners"] = points.astype(np.float32)[triangles]
    with open(path, "wb") as file:
        file.write(bytes(80) + np.uint32(len(records)).tobytes())
        records.tofile(file)


def read(path):
    return np.fromfile(path, RECORD, offset=84)["corners"]


def is_closed(corners):
    """With equal corners joined, each edge is used once each way, and no triangle is flat."""
    points = np.ascontiguousarray(corners.reshape(-1, 3) + np.float32(0)).view("V12").ravel()
    starts = np.unique(points, return_inverse=True)[1].reshape(-1, 3).astype(np.int64)
    ends = np.roll(starts, -1, 1)
    there, back = (np.sort(a << 32 | b, None) for a, b in [(starts, ends), (ends, starts)])
    a, b, c = corners.astype(float).transpose(1, 0, 2)
    return bool((there == back).all() and np.diff(there).all() and np.cross(b - a, c - a).any(1).all())


def samples(corners):
    """The centres and the middles of the sides of up to 100,000 triangles."""
    some = corners[:: len(corners) // 50_000 | 1].astype(float)
    return np.concatenate([some.mean(1), ((some + np.roll(some, 1, 1)) / 2).reshape(-1, 3)])
