"""The figures of Gümüş (2022). Run: python examples/logistic_prey_harvest.py [FOLDER]"""

from figures import Sheet, chart

import models
from continuation import control

model, start = models.load("logistic_prey_harvest"), [0.5, 2.5]

sheet = Sheet("logistic_prey_harvest", 15)
for figure, a in (("Figure 1", 2.33), ("Figure 2", 2.34)):
    sheet.series(model.with_parameters({"a": a}), start, f"{figure}, a = {a}")
    sheet.portraits(model, "a", [a], start, figure)
sheet.sweep(model, "a", 2, 3, start, "Figure 3")
sheet.portraits(model, "a", [2.31, 2.338, 2.35], start, "Figure 3")
controlled = control.hybrid(model.with_parameters({"a": 2.35}), {"beta": 0.9})
sheet.series(controlled, start, "Figure 4, hybrid control")
sheet.portraits(controlled, "beta", [0.9], start, "Figure 4")
sheet.save()

sheet = Sheet("logistic_prey_harvest_delay", 16)
for h, values in ((0, [2.7, 2.9]), (0.02, [2.8, 3])):
    harvested = model.with_parameters({"d": 3.1, "h": h})
    sheet.sweep(harvested, "a", 2.7, 3.3, start, f"Figure 5, h = {h}", exponent=False)
    sheet.portraits(harvested, "a", values, start, f"Figure 5, h = {h}")
    for a in values:
        sheet.series(harvested.with_parameters({"a": a}), start, f"Figure 6, h = {h}, a = {a}", steps=200)
sheet.save()
chart("logistic_prey_harvest", model, {"a": (0.5, 6), "d": (1.1, 5)})
