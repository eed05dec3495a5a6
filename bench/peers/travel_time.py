"""Travel time at the speed 0.5 + x from the middle of the side x = 0, by scikit-fmm's fast marching.

The arguments are the dimension, the cells along x, and the order. The box is 4 by 8 in the plane, and a cube of side 2
in space. Prints the seconds and the largest error.
"""

import sys
import time

import numpy as np
import skfmm

dimension, cells, order = map(int, sys.argv[1:])
width, across = (4, 2 * cells) if dimension == 2 else (2, cells)
start = time.perf_counter()
step = width / cells
others = [step * (np.arange(across + 1) - across // 2)] * (dimension - 1)
axes = np.meshgrid(*others, step * np.arange(cells + 1), indexing="ij", sparse=True)
squared = sum(axis**2 for axis in axes)
level = np.where(squared == 0, 0.0, 1.0)
speed = np.ascontiguousarray(np.broadcast_to(0.5 + axes[-1], level.shape))
arrival = skfmm.travel_time(level, speed, dx=step, order=order)
seconds = time.perf_counter() - start
print(seconds, np.abs(arrival - np.arccosh(1 + squared / speed)).max())
