"""Bifurcations in two parameters."""
