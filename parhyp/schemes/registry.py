"""The built-in schemes, and their spelling on the command line."""

from dataclasses import fields
from fractions import Fraction

from parhyp.errors import InputError, UnsupportedError, choose
from parhyp.problem import Model
from parhyp.schemes.hybrid import Hybrid
from parhyp.schemes.scheme import Scheme

SCHEMES: dict[str, type[Scheme]] = {
    scheme.name: scheme
    for scheme in (
        Hybrid,
    )
}  # fmt: skip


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
    kind = SCHEMES[choose("scheme", name.strip(), SCHEMES)]
    options = {}
    for setting in filter(str.strip, text.split(",")):
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals or not value:
            raise InputError(f"the scheme option {setting!r} has no value; write key=value")
        options[choose(f"option of {kind.name}", key, [f.name for f in fields(kind)])] = _parsed(
            value
        )
    return kind(**options)


def check_support(scheme: Scheme, model: Model) -> None:
    if (objection := scheme.objection(model)) is not None:
        able = [name for name, kind in SCHEMES.items() if kind().objection(model) is None]
        advice = f"use {', '.join(able)}" if able else "no built-in scheme solves this problem"
        raise UnsupportedError(f"{scheme.spelling} {objection}; {advice}")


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
