"""The main job from an installed Python package, with NumPy alone. The sine is an eigenvector of both matrices."""

import numpy as np
import stbddc

NODES, DT, STEPS = 65, 0.01, 16
h, ones = 1 / (NODES - 1), np.eye(NODES, k=1) + np.eye(NODES, k=-1)
sine = np.sin(np.pi * h * np.arange(NODES))
solution = stbddc.solve(h * np.eye(NODES), (2 * np.eye(NODES) - ones) / h, None, sine, dt=DT, steps=STEPS,
                        dirichlet=[0, NODES - 1], options={"method": "stbddc", "subdomains": 4, "rtol": 1e-11})
error = abs(solution.u - sine / (1 + DT * (2 - 2 * np.cos(np.pi * h)) / h ** 2) ** STEPS).max()
print(f"{stbddc.__file__}: distance from the closed form {error:.1e}")
assert error < 1e-8 and solution.iterations > 0
