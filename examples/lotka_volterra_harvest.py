"""The figures of Ahmed, Yazdani and Saher. Run: python examples/lotka_volterra_harvest.py [FOLDER]"""

from figures import Sheet, chart

import models

model = models.load("lotka_volterra_harvest")
flipping, critical = model.with_parameters({"r": 4.5, "b": 2.26}), model.with_parameters({"h": 0.774336})

sheet = Sheet("lotka_volterra_harvest", 16)
sheet.sweep(flipping, "h", 0.6, 0.85, [0.6, 0.006], "Figure 1")
sheet.portraits(flipping, "h", [0.62, 0.7, 0.84], [0.6, 0.006], "Figure 1")
sheet.sweep(model, "h", 0.7, 0.85, [0.3, 0.2], "Figure 2")
sheet.portraits(model, "h", [0.77, 0.79, 0.85], [0.3, 0.2], "Figure 2")
sheet.sweep(critical, "h1", 0.8, 1.5, [0.3, 0.2], "Figure 3", exponent=False)
sheet.sweep(critical, "h2", 0.4, 1.4, [0.3, 0.2], "Figure 3", exponent=False)
sheet.save()
chart("lotka_volterra_harvest", model, {"h": (0.1, 2), "b": (2, 6)})
