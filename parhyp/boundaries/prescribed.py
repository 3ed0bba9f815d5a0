"""A side on which only some quantities are given, such as a back pressure or a discharge."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from parhyp.boundaries.condition import Condition, Data, Imposes
from parhyp.errors import InputError, finite_number


@dataclass(frozen=True, init=False)
class Prescribed(Condition):
    """Fixes the named quantities, one per incoming wave. The rest follows from those that leave.

    Each is primitive, conserved or derived, and is a number or a function of (x[, y], t).
    """

    imposes = Imposes.VALUES
    values: Mapping[str, Any]

    def __init__(self, /, **values: float | Callable[..., Any]) -> None:
        if not values:
            raise InputError("Prescribed is given no value; write Prescribed(p=1), or Outflow()")
        for name, value in values.items():
            if not callable(value):
                finite_number(f"{name} of Prescribed", value)
        object.__setattr__(self, "values", values)

    @property
    def functions(self) -> Iterable[Callable[..., Any]]:
        return list(filter(callable, self.values.values()))

    @property
    def data(self) -> Data:
        return self._values_at if self.functions else self.values

    def _values_at(self, *arguments: Any) -> dict[str, Any]:
        return {
            k: value(*arguments) if callable(value) else value for k, value in self.values.items()
        }
