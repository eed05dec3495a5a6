"""Finds the heat loss of a fin from temperatures that were measured along it."""

import numpy as np
from scipy.optimize import curve_fit

import adaptivefd as afd

places = np.array([0.1, 0.25, 0.5, 0.75, 1.0])
measured = np.array([82.7, 62.4, 41.2, 29.8, 26.7])

fin = afd.problem(
    "dxx(u) = loss*u", x=(0, 1), boundary={"left": "u = 100", "right": "dn(u) = 0"},
    define={"loss": 1}, grid={"min_level": 10, "max_level": 10},
)
(loss,), covariance = curve_fit(lambda x, loss: fin.solve(loss=loss)(x), places, measured, p0=[1], epsfcn=1e-10)
print(f"loss = {loss:.2f} +- {np.sqrt(covariance[0, 0]):.2f}")
