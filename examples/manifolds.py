"""The figures of docs/global-dynamics.md."""

import matplotlib.pyplot as plt
from figures import save

import continuation as ct
import models

folding = ct.Map("x' = y; y' = -0.8*x + 0.2*x^2 + y^2")
region = {"x": (-3, 6), "y": (-3, 3)}
axes = ct.portrait(folding, region=region, max_period=1, manifolds=True).plot()
save(ct.critical_curves(folding, region=region).plot(axes).figure, "manifolds", dpi=90)

henon, plane = models.load("henon"), {"a": (-0.3, 2), "b": (0.05, 0.5)}
sheet, (left, right) = plt.subplots(1, 2, figsize=(10, 4.8), layout="constrained")
(crisis,) = ct.find_tangencies(henon, {"a": (1.4, 1.45)}, start=[0.6, 0.2], target=[-1.1, -0.3])
crisis.plot(left)
ct.follow_bifurcation(crisis, plane).plot(ct.explore(henon, plane, max_period=2).plot(right))
save(sheet, "manifolds_tangency", dpi=90)
