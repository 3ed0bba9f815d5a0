"""Numerical methods, one folder per family, and what they are built from."""
