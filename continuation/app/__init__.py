"""Diagrams in the browser, on Bokeh. This package computes only through the public names of `continuation`."""
