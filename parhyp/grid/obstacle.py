"""A solid body, as users give it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from parhyp.boundaries import Condition, Wall


@dataclass(frozen=True, eq=False)
class Obstacle:
    """A solid body in a 2D domain. It may reach beyond the domain.

    `shape` is a function of (x, y) that is negative inside, or a list of a polygon's corners.
    """

    shape: Any
    boundary: Condition = field(default_factory=Wall)


def checked_obstacles(given: Any, ndim: int) -> Mapping[str, Obstacle] | None:
    return dict(given) if given else None
