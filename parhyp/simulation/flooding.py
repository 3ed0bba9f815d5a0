"""What a run of water counts as wet, and whether it keeps maps."""

from dataclasses import replace

import numpy as np
from mpi4py import MPI

from parhyp.discretization.space import Space
from parhyp.equations import Law
from parhyp.errors import InputError, positive_number, truth_value
from parhyp.output.frame import MAPS, Run
from parhyp.output.quantities import MEDIUM, record
from parhyp.output.reader import StoredFrame
from parhyp.simulation.maps import FLOOD, Maps

_FILM = 1e-3  # in metres, or as a share of the greatest depth at the start if that is less
_DRY_START = 1e-6  # a run with no more water than this has no scale, and is taken as 1 m deep


def checked_maps(law: Law, maps: bool, threshold: float | None) -> tuple[bool, float | None]:
    if not (maps := truth_value("maps", maps)) and threshold is not None:
        raise InputError(f"arrival_threshold is {threshold!r}; give maps=True as well")
    if maps and not law.dries:
        raise InputError(
            f"maps are for water that can run dry, which {type(law.equation).__name__} is not; "
            "use ShallowWater with its own flux and a constant g, or leave maps out"
        )
    names = {*law.primitive_names, *law.conserved_names, *law.derived} if maps else ()
    if taken := [name for name in MAPS if name in names]:
        raise InputError(f"{taken[0]} is the name of a map and of the equation's own; rename that")
    return maps, None if threshold is None else positive_number("arrival_threshold", threshold)


def watch_water(
    space: Space, run: Run, wants_maps: bool, threshold: float | None, frame: StoredFrame | None
) -> tuple[Run, Maps | None]:
    """Collective. The run with its settings for water, and its maps.

    The state must be set, from the `frame` if it is a restart. A frame's maps go on, asked or not.
    """
    law, grid = space.model.law, space.grid
    if not law.dries:
        return run, None
    depths = grid.view(space.state, grid.layout[0])[0]
    deepest = grid.comm.allreduce(float(np.nanmax(depths, initial=0)), MPI.MAX)
    film = _FILM * (deepest if _DRY_START < deepest < 1 else 1)
    if frame:
        film = frame.run.film or film
        threshold = _continued_threshold(frame, wants_maps, threshold)
    if wants_maps or threshold:
        threshold = threshold or FLOOD * film
        film = threshold / FLOOD if threshold < FLOOD * film else film
    bottom = next((MEDIUM + field.name for field in law.fields if field.driving_axes), None)
    water = dict(film=film, bottom=bottom, arrival_threshold=threshold)
    run = replace(run, settings={**run.settings, "derived": record(law, film), "water": water})
    earlier = frame if frame and frame.run.maps else None
    return run, Maps(space, film, threshold, earlier) if threshold else None


def _continued_threshold(frame: StoredFrame, wants_maps: bool, asked: float | None) -> float | None:
    if not frame.run.maps:
        if wants_maps and frame.moment.steps:
            raise InputError(
                f"{frame.path} has no maps, so they would miss all before t = "
                f"{frame.moment.time:g}; start afresh or from its first frame, or for maps from "
                "then on give initial=ph.load(path) and t_start"
            )
        return asked
    stored: float = frame.run.settings["water"]["arrival_threshold"]
    if asked not in (None, stored):
        raise InputError(
            f"{frame.path} has arrival_threshold={stored!r}, but this run has {asked!r}; restart "
            "with the file's settings, or start afresh"
        )
    return stored
