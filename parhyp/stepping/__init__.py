"""Time integration through PETSc's TS."""
