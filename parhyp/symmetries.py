"""The symmetries of a problem, each with the number of directions that run around its axis."""

SYMMETRIES: dict[str | None, int] = {None: 0, "axial": 1, "spherical": 2}
