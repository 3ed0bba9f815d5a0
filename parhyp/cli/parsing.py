"""Reading a command line as people type it, with PETSc's options among ours."""

import argparse
import itertools
import re
from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Any, NoReturn

from parhyp.cases import CASES
from parhyp.errors import InputError, choose
from parhyp.petsc import PETSc

_NUMBER = re.compile(r"-(\.?\d.*|inf(inity)?|nan)", re.IGNORECASE)


class Parser(argparse.ArgumentParser):
    """Raises `InputError` where argparse would print its usage and exit."""

    def __init__(self, **settings: Any) -> None:
        self.takes_value: dict[str, bool] = {}  # by double-dash option
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **settings)

    def add_argument(self, *names: str, **settings: Any) -> argparse.Action:
        action = super().add_argument(*names, **settings)
        self.takes_value |= {name: action.nargs != 0 for name in names if name.startswith("--")}
        return action

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")

    def parse(self, words: Sequence[str]) -> argparse.Namespace:
        """Parse our words, and skip PETSc's options with their values."""
        ours: list[str] = []
        petsc_values: dict[str, str] = {}
        rest = list(words)
        while rest:
            word = rest.pop(0)
            has_value = bool(rest) and not _is_option(rest[0])
            if word == "--":
                ours += [word, *rest]
                break
            name, equals, value = word.partition("=")
            if word.startswith("--"):
                name = choose("option", name, self.takes_value)
                if not equals and self.takes_value[name] and has_value:
                    equals, value = "=", rest.pop(0)  # argparse would take -1e-3 for an option
                ours.append(name + equals + value)
            elif word == "-h" or not _is_option(word):
                ours.append(word)
            elif f"-{name}" in self.takes_value and word != "-help":
                raise InputError(f"{word} has one dash, like PETSc's options; write -{word}")
            elif has_value and not equals:
                petsc_values[word] = rest.pop(0)
        if all(word.startswith("-") for word in ours):
            ours += _reclaim(petsc_values)
        return self.parse_args(ours)


def prepare_petsc(words: Sequence[str]) -> None:
    """Make PETSc's exit harmless, however early the command fails."""
    for option, value in itertools.pairwise(words):
        if _is_option(option) and not option.startswith("--") and _names_our_file(value):
            _make_flag(option)


def split_command(
    words: Sequence[str], commands: Mapping[str, ModuleType]
) -> tuple[str | None, list[str]]:
    """The command, if one is given, and all the other words."""
    for index, word in enumerate(words):
        after_option = index > 0 and _is_option(words[index - 1])
        if _is_option(word) or (after_option and word.casefold() not in commands):
            continue
        if after_option and not words[index - 1].startswith("--"):
            _make_flag(words[index - 1])
        return choose("command", word, commands), [*words[:index], *words[index + 1 :]]
    return None, list(words)


def cell_counts(text: str) -> int | tuple[int, ...]:
    """200, or 200x100 with any of the signs that people put between the numbers."""
    parts = re.split(r"\s*[xX×*,]\s*|\s+", text.strip().strip("()[]").strip())
    if len(parts) > 2 or not all(re.fullmatch(r"[1-9]\d*", part) for part in parts):
        raise InputError(f"--cells is {text!r}; give whole numbers above 0, as in 200 or 200x100")
    return int(parts[0]) if len(parts) == 1 else tuple(map(int, parts))


def numbers_in(option: str, text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, re.split(r"\s*,\s*|\s+", text.strip().strip("()[]").strip())))
    except ValueError:
        raise InputError(f"{option} is {text!r}; give numbers, as in 0.5,0.25") from None


def _is_option(word: str) -> bool:
    return len(word) > 1 and word.startswith("-") and not _NUMBER.fullmatch(word)


def _names_our_file(word: str) -> bool:
    """PETSc's own file arguments, such as ascii:log.py, name their kind before a colon."""
    return word.casefold().endswith((".py", ".h5")) and ":" not in word


def _reclaim(petsc_values: Mapping[str, str]) -> list[str]:
    """The case or file in `-ts_monitor vortex`, where it looks like the value of a flag."""
    for option, value in petsc_values.items():
        if value.casefold().replace("_", "-") in CASES or _names_our_file(value):
            _make_flag(option)
            return [value]
    return []


def _make_flag(option: str) -> None:
    """PETSc has taken the next word for a value, and a monitor would overwrite that file."""
    options = PETSc.Options()
    if options.hasName(option):
        options.insertString(option)
