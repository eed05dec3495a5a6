"""Reads the outputs of the star and the Stefan example with meshio and NumPy, and compares their values."""
import json
import sys
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np


def compare(stem):
    """A vtu file holds exactly the nodes and the fields of the csv file beside it. Returns the area of its cells."""
    mesh, table = meshio.read(f"{stem}.vtu"), np.genfromtxt(f"{stem}.csv", delimiter=",", names=True)
    np.testing.assert_array_equal(mesh.points[:, :2], np.column_stack([table["x"], table["y"]]))
    for name in table.dtype.names[2:]:
        np.testing.assert_array_equal(mesh.point_data[name], table[name])
    area = 0
    for block in mesh.cells:
        x, y = mesh.points[block.data, 0], mesh.points[block.data, 1]
        area += (x * np.roll(y, -1, axis=1) - y * np.roll(x, -1, axis=1)).sum() / 2
    return area


star, stefan = map(Path, sys.argv[1:])
np.testing.assert_allclose(compare(star / "solution"), np.pi * (0.3**2 + 0.15**2 / 2), rtol=0.02)
samples = np.load(star / "solution.npy")
x, y = np.meshgrid(np.linspace(-0.5, 0.5, samples.shape[1]), np.linspace(-0.5, 0.5, samples.shape[0]))
r, theta = np.hypot(x, y), np.arctan2(y, x)
assert np.isnan(samples[r > 0.46]).all() and np.isfinite(samples[r < 0.14]).all()
assert np.nanmax(np.abs(samples - r**4 * np.cos(3 * theta))) < 1e-5

frames = ElementTree.parse(stefan / "solution.pvd").findall(".//DataSet")
assert len(frames) == 5
assert float(frames[-1].get("timestep")) == json.loads((stefan / "summary.json").read_text())["time"]
for frame in frames:
    np.testing.assert_allclose(compare((stefan / frame.get("file")).with_suffix("")), 4)
print("meshio and NumPy read the same values.")
