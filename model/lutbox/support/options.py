"""Options. Each is declared once, as a field of a dataclass, from which its flag and its help are made.

A module that declares some imports nothing heavy at its top, since `--help` loads it.
"""

from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields
from typing import Any


class _DefaultNumber(int):
    """A default. It equals the plain value, and yet can be told from one that the user gave."""


class _DefaultText(str):
    __doc__ = _DefaultNumber.__doc__
    __slots__ = ()


@dataclass(frozen=True)
class Option:
    """How a field is offered to the user.

    Attributes:
        key: What the user calls it, with underscores.
        metavar: What its help calls its value.
        switches: Keys that each stand for one value, with that value and their help. They take the place of `key`.
    """

    key: str
    metavar: str | None
    help: str
    switches: Mapping[str, tuple[Any, str]]


def option(default: Any, metavar: str | None, help: str, *, key: str = "", **switches: tuple[Any, str]) -> Any:
    """Declare a dataclass's field, or a command's parameter, as an `Option`. `key` is by default its name."""
    if type(default) in (int, str):
        default = _DefaultNumber(default) if type(default) is int else _DefaultText(default)
    return field(default=default, metadata={Option: (key, metavar, help, switches)})


def option_in(declared: Field[Any], name: str) -> Option:
    """Return the option that `option` declared for a field, or a command's parameter, called `name`."""
    key, *others = declared.metadata[Option]
    return Option(key or name, *others)


def options_of(group: Any) -> dict[str, Option]:
    """Return the options of a dataclass, by their fields' names."""
    return {each.name: option_in(each, each.name) for each in fields(group) if Option in each.metadata}


def given(group: Any) -> dict[str, Any]:
    """Return the options that the user gave a value, even if that is the default's.

    >>> @dataclass
    ... class Widths:
    ...     input_bits: int = option(12, "BITS", "The input's depth.")
    ...     output_bits: int = option(12, "BITS", "The output's depth.")
    >>> given(Widths(output_bits=12))
    {'output_bits': 12}
    """
    values = {name: getattr(group, name) for name in options_of(group)}
    return {name: value for name, value in values.items() if not _is_default(value, getattr(type(group), name))}


def _is_default(value: object, default: object) -> bool:
    return type(value) is type(default) and value == default
