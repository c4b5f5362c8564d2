"""Invariant circles."""
