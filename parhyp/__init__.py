"""Hyperbolic conservation laws on PETSc."""

__version__ = "0.1.0"
