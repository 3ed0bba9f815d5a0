"""A GIF of the frames in an output file."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from parhyp.errors import InputError
from parhyp.output import plots
from parhyp.output.files import PathLike, as_path, check_writable, replacing
from parhyp.output.picture import Picture, take_picture
from parhyp.output.reader import StoredFrame, read_catalogue


def animate(source: PathLike, name: str, path: PathLike, at: str = "cells", **view: Any) -> int:
    """Draw every frame that holds the variable, all on one scale, and return how many they are.

    `view` takes `schlieren`, `x` and `y`, as `Solution.plot` does.
    """
    check_writable(target := as_path(path))
    if target.suffix.lower() != ".gif":
        raise InputError(f"an animation cannot be saved as {target.name}; end the name in .gif")
    run, entries = StoredFrame(source).run, read_catalogue(as_path(source))[1]
    site = run.site(at)
    name = run.choose(name, site)
    index_by_time = {
        entry.moment.time: index
        for index, entry in enumerate(entries)
        if (name in entry.variables or (name in run.derived and entry.holds_state(run)))
        and (entry.restartable or site == run.layout[0])
    }
    if len(index_by_time) < 2:
        raise InputError(
            f"{source} has fewer than two frames of {name}; write more with --frames or times="
        )

    def pictures() -> Iterator[Picture]:  # read twice, rather than held all at once
        for _, index in sorted(index_by_time.items()):
            picture = take_picture(StoredFrame(source, index), name, site, **view)
            assert picture is not None
            yield picture

    images = _images(pictures(), plots.scales_of(pictures()))
    delay = int(np.clip(4000 / len(index_by_time), 40, 250))  # milliseconds
    with replacing(target) as scratch:
        next(images).save(
            scratch, "GIF", save_all=True, append_images=images, duration=delay, loop=0
        )
    return len(index_by_time)


def _images(pictures: Iterator[Picture], scales: plots.Scales) -> Iterator[Image.Image]:
    for picture in pictures:
        canvas = FigureCanvasAgg(plots.draw(picture, scales))
        canvas.draw()
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
