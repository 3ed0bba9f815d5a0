"""The built-in schemes, and their spelling on the command line."""

from collections.abc import Iterator
from dataclasses import fields
from fractions import Fraction

from parhyp.discretization.scheme import Scheme
from parhyp.errors import InputError, UnsupportedError, choose, choose_keys
from parhyp.problem import Model
from parhyp.schemes.central import OverlappingCentral
from parhyp.schemes.compact import Compact
from parhyp.schemes.dual import DualFV
from parhyp.schemes.fully_discrete import FullyDiscrete
from parhyp.schemes.fveg import FVEG
from parhyp.schemes.hybrid import Hybrid
from parhyp.schemes.lax_wendroff import LaxWendroff
from parhyp.schemes.muscl import MUSCL
from parhyp.schemes.staggered import Staggered

SCHEMES: dict[str, type[Scheme]] = {
    scheme.name: scheme
    for scheme in (
        Hybrid,
        FVEG,
        FullyDiscrete,
        Staggered,
        MUSCL,
        DualFV,
        OverlappingCentral,
        Compact,
        LaxWendroff,
    )
}  # fmt: skip


def is_auto(scheme: object) -> bool:
    return isinstance(scheme, str) and scheme.strip().casefold() == "auto"


def as_scheme(scheme: Scheme | str) -> Scheme:
    """The scheme itself, or the one spelt NAME[:key=value,...]."""
    if isinstance(scheme, Scheme):
        return scheme
    if isinstance(scheme, type) and issubclass(scheme, Scheme):
        raise InputError(f"the scheme is the class {scheme.__name__}; write {scheme.__name__}()")
    if not isinstance(scheme, str):
        raise InputError(
            f"the scheme is {scheme!r}; give one such as ph.Hybrid() or 'hybrid:order=6'"
        )
    name, _, text = scheme.partition(":")
    known = {kind.name: kind for kind in _users_schemes(Scheme)} | SCHEMES
    if is_auto(name) and "auto" not in known:
        raise InputError("auto takes no options, and needs a problem to look at; name a scheme")
    kind = known[choose("scheme", name.strip(), known)]
    options = {}
    for setting in filter(str.strip, text.split(",")):
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals or not value:
            raise InputError(f"the scheme option {setting!r} has no value; write key=value")
        options[key] = _parsed(value)
    return kind(**choose_keys(f"option of {kind.name}", options, [f.name for f in fields(kind)]))


def check_support(scheme: Scheme, model: Model) -> None:
    if (objection := objection_of(scheme, model)) is not None:
        able = [name for name, kind in SCHEMES.items() if objection_of(kind(), model) is None]
        advice = f"use {', '.join(able)}" if able else "no built-in scheme solves this problem"
        raise UnsupportedError(f"{scheme.spelling} {objection}; {advice}")


def objection_of(scheme: Scheme, model: Model) -> str | None:
    law = model.law
    if model.matched_layers and not scheme.has_pml:
        return "has no PML"
    if law.diffusion and (
        model.matched_layers or not (scheme.has_diffusion or len(scheme.storage(model)) == 1)
    ):
        return "takes no diffusion" + " beside a PML" * bool(model.matched_layers)
    if (law.has_state_products or law.cleans) and not scheme.has_products:
        return "has no divergence cleaning" if law.cleans else "takes no non-conservative product"
    if model.power and not scheme.has_symmetry:
        return "takes no symmetry"
    if (model.mapping or model.obstacles) and not scheme.has_geometry:
        return "takes no Mapped domain" if model.mapping else "takes no obstacles"
    return scheme.objection(model)


def _users_schemes(base: type[Scheme]) -> Iterator[type[Scheme]]:
    for kind in base.__subclasses__():
        if kind.__module__.partition(".")[0] != "parhyp":
            yield kind
        yield from _users_schemes(kind)


def _parsed(text: str) -> object:
    words = {
        "true": True,
        "yes": True,
        "on": True,
        "false": False,
        "no": False,
        "off": False,
        "none": None,
    }
    if text.casefold() in words:
        return words[text.casefold()]
    for kind in (int, lambda fraction: float(Fraction(fraction))):
        try:
            return kind(text)
        except (ValueError, ZeroDivisionError):
            continue
    return text
