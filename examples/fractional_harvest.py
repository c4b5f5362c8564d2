"""The figures of Ahmed (2020). Run: python examples/fractional_harvest.py [FOLDER]"""

from figures import Sheet, chart

import models

model = models.load("fractional_harvest")
small = model.with_parameters({"a": 20, "b": 10, "d": 2, "f": 1, "k": 0.11, "alpha": 0.9})

sheet = Sheet("fractional_harvest", 10)
sheet.sweep(model, "c", 176, 180, [0.1, 8], "Figure 1")
sheet.sweep(model, "c", 156, 156.7, [0.1, 35], "Figure 2")
sheet.portraits(small, "c", [14, 14.9942, 15, 15.2], [0.05, 0.3], "Figure 3")
sheet.save()
chart("fractional_harvest", model, {"c": (140, 199), "k": (0.08, 0.3)})
