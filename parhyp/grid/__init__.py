"""Meshes, layouts of unknowns, their division among ranks, and ghost cells."""
