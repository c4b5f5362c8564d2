"""Test functions and normal forms: mathematics on arrays. Used by `continuation`; not a public interface."""
