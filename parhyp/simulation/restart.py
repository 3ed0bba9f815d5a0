"""Continuing from a stored frame."""

import math
from collections.abc import Iterator
from dataclasses import MISSING, dataclass, fields, replace
from typing import Any

import numpy as np
from mpi4py import MPI

from parhyp.discretization.space import Space
from parhyp.equations import Equation
from parhyp.errors import InputError
from parhyp.grid.mesh import Array
from parhyp.output.files import PathLike, as_path
from parhyp.output.frame import Moment, Run, Series
from parhyp.output.geometry import Difference, Geometry
from parhyp.output.reader import StoredFrame, read_catalogue
from parhyp.parallel import together, warn
from parhyp.problem import Model
from parhyp.simulation.definition import agree
from parhyp.simulation.description import alike, describe, medium_checks, same_medium, timed
from parhyp.simulation.recording import Watchlist


@dataclass(frozen=True)
class Start:
    """What a run begins with, apart from its state."""

    moment: Moment
    watchlist: Watchlist
    series: Series
    frame: StoredFrame | None = None  # of a restart
    is_last: bool = False  # whether this run's frames could be appended after that


def first_time(path: PathLike, comm: MPI.Intracomm) -> float:
    """Collective. The `t_start` of the run in a file."""
    with together(comm):
        return StoredFrame(path).run.settings.get("t_start", 0.0)


def as_stored(model: Model, path: PathLike, comm: MPI.Intracomm) -> Model:
    """Collective. The model, without its velocity across a 1D domain if the file lacks that."""
    names, across = model.law.primitive_names, model.law.across_names
    others = tuple(name for name in names if name not in across)
    if others == names:
        return model
    with together(comm):
        if tuple(StoredFrame(path).run.primitive) != others:
            return model
        warn(
            comm,
            f"{path} lacks {across[0]}, which is held at 0 although the equation drives it; "
            "start afresh to keep it",
        )
    return Model(model.problem, model.t_start, keeps_across=False)


def restore(
    space: Space, run: Run, watchlist: Watchlist, path: PathLike, index: int | None
) -> Start:
    """Collective. Set the state from a frame, by default the last that is restartable.

    Each rank reads its own part.
    """
    grid = space.grid
    with together(grid.comm):  # one rank chooses, as another run may be adding frames
        chosen = _choose_frame(path, index) if grid.comm.rank == 0 else None
    frame, is_last = grid.comm.bcast(chosen)
    if space.model.law.is_unsteady:
        checks = medium_checks(space, frame.run.settings.get("medium_times", ()))
        run = replace(run, settings={**run.settings, **checks})
        space.time = frame.moment.time
    with together(grid.comm):
        if difference := next(_differences(frame, space, run, watchlist), None):
            raise InputError(
                f"{path} has {difference[0]}, but this run has {difference[1]}; restart with the "
                "file's settings, or start afresh"
            )
        for site in grid.layout:
            window = grid.window(site)
            for name, values in zip(run.unknowns(site), grid.view(space.state, site), strict=True):
                values[...] = frame.read_window(name, site, window)
        series = frame.series()
    # A series that is not asked for again goes on all the same, or it would have a gap.
    watchlist = Watchlist.of(frame.run) | watchlist
    return Start(frame.moment, watchlist, series, frame, is_last)


def _choose_frame(path: PathLike, index: int | None) -> tuple[StoredFrame, bool]:
    """The frame, and whether it is the last that is restartable."""
    last = _last_restartable(path)
    frame = last if index is None else StoredFrame(path, index)
    if not frame.restartable:
        raise InputError(
            f"frame {index} of {path} is a small one, for pictures; restart from a full one, "
            f"such as {last.index}"
        )
    return frame, frame.index == last.index


def _last_restartable(path: PathLike) -> StoredFrame:
    if (last := StoredFrame(path)).restartable:
        return last
    full = [k for k, entry in enumerate(read_catalogue(as_path(path))[1]) if entry.restartable]
    if not full:
        raise InputError(f"{path} holds only small frames, which are for pictures; start afresh")
    return StoredFrame(path, full[-1])


def _differences(
    frame: StoredFrame, space: Space, run: Run, watchlist: Watchlist
) -> Iterator[Difference]:
    """The most telling first. What an older file does not record is not compared."""
    stored = frame.run
    old, new = stored.settings, run.settings
    yield from _unequal("{} cells", *("x".join(map(str, of.mesh.cells)) for of in (stored, run)))
    geometry, ours = frame.geometry, Geometry(run.mesh)
    if stored.outline.is_mapped == run.outline.is_mapped:
        wording = "the box {}" if run.outline.is_mapped else "the domain {}"
        yield from _unequal(wording, list(stored.mesh.domain), list(run.mesh.domain))
    yield from filter(None, [geometry.other_mapping(ours, space.grid.in_use(run.layout[0]))])
    yield from _unequal("{}", *(_periodicity(of) for of in (stored, run)))
    yield from _unequal("{} symmetry", *(of.mesh.symmetry or "no" for of in (stored, run)))
    yield from filter(None, [geometry.other_bodies(ours)])
    for name, condition in old.get("obstacles", {}).items():
        if not alike(condition, own := new["obstacles"][name]):
            yield f"the obstacle {name} with {_in_words(condition)}", _in_words(own)
    equation, title = space.model.problem.equation, new["equation"]["name"]
    if isinstance(old.get("equation"), dict):
        yield from _unequal_equations(old["equation"], equation, "formulas" not in old)
    yield from _unequal("the variables {}", *(", ".join(of.variables) for of in (stored, run)))
    future = [time for time in old.get("medium_times", ()) if time > frame.moment.time]
    free = {timed(field.name, time) for field in space.model.law.fields for time in future}
    for name in old.get("medium", {}):
        if name not in free and not same_medium(name, old, new, math.prod(run.mesh.cells)):
            yield f"one field {name} in {title}", "another"
    if not _same_formulas(frame, space, run):
        yield f"one definition of {title}", "other formulas"
    (scheme, options), (our_scheme, our_options) = _parts(old["scheme"]), _parts(new["scheme"])
    yield from _unequal("the scheme {}", scheme, our_scheme)
    yield from _unequal_options(scheme, options, our_options)
    yield from _unequal(
        "unknowns at {}", *([x.name for x in of.layout if not x.hidden] for of in (stored, run))
    )
    if len(stored.layout) != len(run.layout):
        kinds = "no side with a memory", "a side with a memory, such as a PML"
        yield kinds if len(stored.layout) < len(run.layout) else kinds[::-1]
    for name, point in Watchlist.of(stored).probes.items():
        if (moved := watchlist.probes.get(name, point)) != point:
            yield f"the probe {name} at {list(point)}", f"it at {list(moved)}"


def _same_formulas(frame: StoredFrame, space: Space, run: Run) -> bool:
    old, new = frame.run.settings, run.settings
    if "formulas" in old:
        return agree(old["formulas"], new["formulas"], _state(frame, space))
    flux, ours = old.get("flux_sample", new["flux_sample"]), new["flux_sample"]
    noise = 1e-15 * max(map(abs, ours))
    return len(flux) == len(ours) and np.allclose(flux, ours, rtol=1e-9, atol=noise)


def _state(frame: StoredFrame, space: Space) -> Iterator[tuple[str, Array]]:
    """This rank's part of the frame's primitives and of the medium, named as in a definition."""
    grid, cells = space.grid, space.grid.layout[0]
    for name in frame.run.primitive:
        yield name, frame.read_window(name, cells, grid.window(cells))
    for k, (name, *_) in enumerate(space.model.law.fields):
        yield f"medium {name}", grid.view(space.medium, cells)[k]


def _unequal_equations(
    old: dict[str, Any], equation: Equation, strict: bool
) -> Iterator[Difference]:
    """If `strict`, a parameter that the file does not know must be at its default."""
    title = type(equation).__name__
    yield from _unequal("the equation {}", old["name"], title)
    for field in fields(equation):
        key, value = field.name, getattr(equation, field.name)
        assumed = field.default if strict and field.default is not MISSING else value
        theirs = old["parameters"].get(key, describe(assumed))
        if isinstance(value, Equation) and isinstance(theirs, dict):
            yield from _unequal_equations(theirs, value, strict)
        elif not alike(theirs, describe(value)):
            yield f"{title} with {key}={theirs}", f"{key}={describe(value)}"


def _unequal(wording: str, old: Any, new: Any) -> Iterator[Difference]:
    if old != new:
        yield wording.format(old), wording.format(new)


def _unequal_options(owner: str, old: dict[str, Any], new: dict[str, Any]) -> Iterator[Difference]:
    for key in new:
        if key in old and old[key] != new[key]:
            yield f"{owner} with {key}={old[key]}", f"{key}={new[key]}"


def _in_words(condition: dict[str, Any]) -> str:
    given = (f"{key}={x}" for key, x in condition["parameters"].items() if x is not None)
    return f"{condition['name']}({', '.join(given)})"


def _periodicity(run: Run) -> str:
    axes = [name for name, periodic in zip("xy", run.mesh.periodic, strict=False) if periodic]
    return f"periodic sides in {' and '.join(axes)}" if axes else "no periodic sides"


def _parts(spelling: str) -> tuple[str, dict[str, str]]:
    name, _, text = spelling.partition(":")
    return name, dict(option.partition("=")[::2] for option in text.split(","))
