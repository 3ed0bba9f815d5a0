"""Exact solutions, in NumPy."""

from parhyp.exact.riemann import riemann_solution

__all__ = ["riemann_solution"]
