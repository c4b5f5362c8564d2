"""Branches, curves and bifurcations: computing them, joining them into diagrams, and keeping them in files."""
