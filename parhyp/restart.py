"""Continuing from a stored frame."""

from parhyp.errors import InputError
from parhyp.output.frame import Moment, Run
from parhyp.output.reader import StoredFrame
from parhyp.parallel import together
from parhyp.schemes.space import Space


def restore(space: Space, run: Run, path: str) -> Moment:
    """Collective. Set the state from the file's last frame, each rank reading its own part."""
    grid = space.grid
    with together(grid.comm):
        frame = StoredFrame(path)
        _check_same(path, frame.run, run)
        if not frame.restartable:
            raise InputError(
                f"the last frame of {path} is for pictures only; restart from a full frame"
            )
        for site in grid.layout:
            window = tuple(slice(own.start, own.stop) for own in reversed(grid.in_use(site)))
            for name, values in zip(run.unknowns(site), grid.view(space.state, site), strict=True):
                values[...] = frame.read_window(name, site, window)
    return frame.moment


def _check_same(path: str, stored: Run, run: Run) -> None:
    def facts(of: Run) -> dict[str, object]:
        mesh = {name: getattr(of.mesh, name) for name in ("cells", "domain", "periodic")}
        return mesh | {name: of.settings.get(name) for name in ("equation", "scheme")}

    for (name, old), new in zip(facts(stored).items(), facts(run).values(), strict=True):
        if old != new:
            raise InputError(
                f"{path} has {name} {old}, but this run has {new}; restart with the same {name}"
            )
