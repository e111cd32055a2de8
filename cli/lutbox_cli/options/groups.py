"""Turning options into a command's flags, and back."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, get_args, get_origin

import typer

from lutbox.support.errors import LutboxError
from lutbox.support.options import Option, given, option_in, options_of


def flag_of(key: str) -> str:
    return "--" + key.replace("_", "-")


def only(*names: str) -> Callable[[str], bool]:
    """Mark a group, in `Annotated`, of which a command takes just these fields."""
    return lambda name: name in names


def without(*names: str) -> Callable[[str], bool]:
    """Mark a group, in `Annotated`, of which a command takes all but these fields."""
    return lambda name: name not in names


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each `option` among its defaults, and in each dataclass that it takes.

    A dataclass gets only what the user gave, so its other fields can be told to be defaults.
    """
    groups: dict[str, tuple[Any, dict[str, Option]]] = {}
    own, added = [_parameter("context", typer.Context, inspect.Parameter.empty)], []
    for name, parameter in inspect.signature(command).parameters.items():
        annotation = parameter.annotation
        group, takes = get_args(annotation) if get_origin(annotation) is Annotated else (annotation, without())
        if dataclasses.is_dataclass(group):
            options = {field: option for field, option in options_of(group).items() if takes(field)}
            groups[name] = group, options
            declared = (field for field in dataclasses.fields(group) if field.name in options)
            added += [each for field in declared for each in _flags(options[field.name], field.type, field.default)]
        elif isinstance(field := parameter.default, dataclasses.Field):
            own += _flags(option_in(field, name), annotation, field.default)
        else:
            own.append(parameter.replace(kind=parameter.KEYWORD_ONLY))

    @functools.wraps(command)
    def run(context: typer.Context, **values: Any) -> None:
        typed = {key: values.pop(key) for key in (parameter.name for parameter in added)}
        typed = {key: value for key, value in typed.items() if _was_typed(context, key)}
        command(**values, **{name: group(**_fields(options, typed)) for name, (group, options) in groups.items()})

    run.__signature__ = inspect.Signature(own + added)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
    return run


def _parameter(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _flags(option: Option, kind: Any, default: Any) -> list[inspect.Parameter]:
    if option.switches:
        switches = (Option(key, None, text, {}) for key, (_, text) in option.switches.items())
        return [each for switch in switches for each in _flags(switch, bool, False)]
    if get_origin(kind) is tuple:
        kind, default = list[get_args(kind)[0]] | None, None  # type: ignore[misc]
    has_opposite = kind == bool | None or default is True  # which typer adds to a flag that it names itself
    flag = typer.Option(*[flag_of(option.key)] * (not has_opposite), metavar=option.metavar, help=option.help)
    return [_parameter(option.key, Annotated[kind, flag], default)]


def _was_typed(context: typer.Context, key: str) -> bool:
    source = context.get_parameter_source(key)
    return source is not None and source.name != "DEFAULT"


def _fields(options: dict[str, Option], typed: dict[str, Any]) -> dict[str, Any]:
    values = {}
    for name, option in options.items():
        if len(chosen := [key for key in option.switches if key in typed]) > 1:
            raise LutboxError(f"{' and '.join(map(flag_of, chosen))} exclude each other")
        if chosen:
            values[name] = option.switches[chosen[0]][0]
        elif option.key in typed:
            values[name] = tuple(value) if isinstance(value := typed[option.key], list) else value
    return values


def as_arguments(group: Any) -> list[str]:
    """Return the command-line arguments that the user gave for a group of options."""
    options = options_of(group)
    values = ((name, value if isinstance(value, tuple) else [value]) for name, value in given(group).items())
    pairs = ((flag_of(options[name].key), value) for name, each in values for value in each)
    return [word for flag, value in pairs for word in ([flag] if value is True else [flag, str(value)])]
