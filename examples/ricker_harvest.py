"""The figures of Imran, Almatrafi and Ahmed (2024). Run: python examples/ricker_harvest.py [FOLDER]"""

from figures import Sheet, chart

import models
from continuation import control

model, low, high = models.load("ricker_harvest"), [0.55, 0.75], [0.55, 1.25]

sheet = Sheet("ricker_harvest", 23)
sheet.sweep(model, "h", 1.9, 2.8, low, "Figure 1")
sheet.sweep(model, "h", 0.91, 1.11, high, "Figure 2")
sheet.portraits(model, "h", [0.91, 0.93, 0.96, 1.0, 1.01, 1.1], high, "Figure 3")
sheet.portraits(model, "h", [1.95, 2.1, 2.4], low, "Figure 3")
blended = control.hybrid(model, {"rho": 0.985})
sheet.sweep(blended, "h", 0.91, 1.11, high, "Figure 4, hybrid control", exponent=False)
sheet.sweep(blended, "h", 1.9, 2.8, low, "Figure 4, hybrid control", exponent=False)
unstable = model.with_parameters({"h": 0.98})
control.stabilizing_gains(unstable, start=high).plot(sheet.panel("Figure 5, feedback control"))
controlled = control.feedback(unstable, [-3.20, -0.91], start=high)
sheet.portraits(controlled, "h", [0.98], high, "Figure 5")
sheet.series(controlled, high, "Figure 5", steps=200)
sheet.save()
chart("ricker_harvest", model, {"h": (0.01, 3), "r": (1, 4)})
