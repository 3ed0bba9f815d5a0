"""One call of a user's function for many times, where that is sure to give each time's result."""

from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from parhyp.formulas.expression import FormulaError

_ENTRY_BY_ENTRY = {np.where, np.clip, np.real, np.imag, np.sinc, np.zeros_like, np.ones_like}
_OF_A_TABLE = {np.interp}  # entry by entry in the first argument alone


def at_many_times(
    function: Callable[[Any], Mapping[str, Any]], times: NDArray[np.float64]
) -> dict[str, Any]:
    """The function's dict, with values that broadcast to `[time, place]`.

    It raises an exception if the function does anything that could mix the times. A plain array
    would let `np.all([t > 1, t < 2])` through, and the pulse would be lost.
    """
    refusals: list[str] = []
    given = function(_AtEachTime(times[:, None], refusals))
    if refusals:  # the function has caught the error
        raise FormulaError(refusals[0])
    return {name: _values(value) for name, value in given.items()}


def is_read(function: Callable[[Any], Mapping[str, Any]]) -> bool:
    """Whether a function that gives a dict makes any use of its argument."""
    refusals: list[str] = []
    try:
        values = list(function(_Untouchable(np.empty(0), refusals)).values())
        return any(np.asarray(value).dtype == object for value in values) or bool(refusals)
    except Exception:
        return True


class _AtEachTime(NDArrayOperatorsMixin):
    """Stands in for a number or a 1D array that depends on t. It has a row for each time."""

    def __init__(self, rows: NDArray[Any], refusals: list[str]) -> None:
        self.rows, self._refusals = rows, refusals

    def _refuse(self, *args: Any, **options: Any) -> NoReturn:
        self._refusals.append("the function needs one time at a time")
        raise FormulaError(self._refusals[0])

    __bool__ = __float__ = __int__ = __index__ = __round__ = __hash__ = __format__ = _refuse
    __len__ = __getitem__ = __array__ = __getattr__ = _refuse

    def __array_ufunc__(self, ufunc: Any, method: str, *args: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc.signature or ufunc.nout > 1:
            self._refuse()
        return self._applied(ufunc, args)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function in _OF_A_TABLE:
            return self._applied(lambda at: function(at, *args[1:], **options), args[:1])
        if options or function not in _ENTRY_BY_ENTRY:
            self._refuse()
        return self._applied(function, args)

    def _applied(self, function: Callable[..., Any], args: Any) -> "_AtEachTime":
        try:
            rows = function(*map(_values, args))
        except Exception:
            self._refuse()
        # Python counts True + True as 2, and NumPy as True.
        if type(rows) is not np.ndarray or (function is np.add and rows.dtype == bool):
            self._refuse()
        return _AtEachTime(rows, self._refusals)


class _Untouchable(_AtEachTime):
    __array_ufunc__ = __array_function__ = _AtEachTime._refuse


def _values(value: Any) -> Any:
    if type(value) is _AtEachTime:
        return value.rows
    if type(value) is not float and np.ndim(value) > 1:
        raise FormulaError("an array's first axis would be taken for the times")
    return value
