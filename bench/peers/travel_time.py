"""Travel time at the speed 0.5 + x from (0, 4), by scikit-fmm's first-order fast marching.

The argument is the cells along x. Prints the seconds and the largest error.
"""
import sys
import time

import numpy as np
import skfmm

cells = int(sys.argv[1])
start = time.perf_counter()
x, y = np.meshgrid(np.linspace(0, 4, cells + 1), np.linspace(0, 8, 2 * cells + 1))
speed = 0.5 + x
level = np.ones_like(x)
level[cells, 0] = 0
arrival = skfmm.travel_time(level, speed, dx=4 / cells, order=1)
seconds = time.perf_counter() - start
print(seconds, np.abs(arrival - np.arccosh(1 + (x**2 + (y - 4) ** 2) / speed)).max())
