"""An equation's own Riemann solver, run on symbols and checked."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from parhyp.errors import InputError, ParhypError, choose_keys
from parhyp.formulas import Expr, Vector


def checked_flux(
    title: str, run: Callable[[], Any], names: Sequence[str], names_in_2d: Sequence[str], size: int
) -> Vector:
    """What `run` returns, by these conserved names. In 1D it may also hold the absent ones.

    A vector of the law's whole `size` may hold further variables after these.
    """
    try:
        flux = run()
        if isinstance(flux, Expr | float | int):
            flux = [flux]
        if isinstance(flux, Vector) and len(flux) == size:
            flux = flux[: len(names)]
        if isinstance(flux, Sequence | Vector) and len(flux) in (len(names), len(names_in_2d)):
            flux = dict(zip(names if len(flux) == len(names) else names_in_2d, flux, strict=True))
        if isinstance(flux, Mapping):
            flux = choose_keys(f"conserved variable in {title}:", flux, names_in_2d)
            if set(names) <= set(flux):
                return Vector(flux[name] for name in names)
    except ParhypError:
        raise
    except (TypeError, ValueError, AttributeError, LookupError) as error:
        raise InputError(f"{title} fails on symbols: {error}") from error
    is_sized = isinstance(flux, Sequence | Vector | Mapping)
    found = f"{len(flux)} components" if is_sized else repr(flux)
    raise InputError(
        f"{title} returns {found}; return a list, dict or vector with one flux for each of "
        f"{', '.join(names)}"
    )
