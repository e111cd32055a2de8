"""The public names, their parameters, and the members of what they return."""

import dataclasses
import importlib
import inspect
import typing

import lutbox
from lutbox_rtl import Build, Core
from surface.samples import stored_bundle

PACKAGES = "lutbox", "lutbox_rtl", "lutbox_sim", "lutbox_cli.report"
# The packages need these of each other. docs/python.md says that they are not public.
INTERNAL = "Format.stages", "Format.before_lattice", "Format.lattice", "Format.after_lattice", "Format.grid"
INTERNAL += "Format.lattice_stage", "Format.grading", "Format.into_working_space", "Format.grade_stage"
INTERNAL += ("Format.ungraded",)
INTERNAL += ("Tables.content",)
INTERNAL_OF_ANY = (
    "code_model",
    "resume_key",
    "record",
    "from_record",
    "from_chain",
    "from_steps",
    "around",
)  # of a look or a chain
SPECIAL_METHODS = "__call__", "__len__", "__enter__"
# Footage is only handed back to lutbox, so the readers' own classes are not recorded.
OPAQUE = "Frame.picture", "Image.facts", "Chain.before", "Chain.after"


def parameter_facts(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self" and p.name[0] != "_"]
    required = [p.name for p in parameters if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    yield f"python: {name} requires {required}"
    for position, parameter in enumerate(parameters):
        yield f"python: {name} takes {parameter.name}"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"python: {name} takes {parameter.name} at position {position}"
        if isinstance(parameter.default, int | float | str | tuple | None):
            yield f"python: {name} takes {parameter.name}, by default {parameter.default!r}"


def member_facts(cls):
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    members = [member for each in cls.__mro__ if each.__module__.startswith("lutbox") for member in vars(each)]
    for member in (*fields, *members):
        name = f"{cls.__name__}.{member}"
        if (member.startswith("_") and member not in SPECIAL_METHODS) or name in INTERNAL or member in INTERNAL_OF_ANY:
            continue
        yield f"python: {name} exists"
        if member not in fields and inspect.isroutine(getattr(cls, member)):
            yield from parameter_facts(name, getattr(cls, member))


def result_classes(annotation):
    """lutbox's classes in a return type, and in their fields. Programs use them without ever naming them."""
    if inspect.isclass(annotation) and annotation.__module__.startswith("lutbox"):
        yield annotation
        if dataclasses.is_dataclass(annotation):
            for field in dataclasses.fields(annotation):
                if not field.name.startswith("_") and f"{annotation.__name__}.{field.name}" not in OPAQUE:
                    yield from result_classes(field.type)
    for part in typing.get_args(annotation):
        yield from result_classes(part)


def component_facts():
    """What a `Core` offers to an Amaranth design. Its class does not show that, since it depends on the build."""
    builds = {"axis": Build(control="axi-lite"), "video": Build(interface="video")}
    builds["sdi"] = Build(interface="sdi", wire=lutbox.Wire(), control="axi-lite")
    for label, build in builds.items():
        core = Core(stored_bundle(1).tables, build)
        core._MustUse__silence = True  # Amaranth warns of a component that is never elaborated
        yield f"python: Core.latency is of type {type(core.latency).__name__}"
        for path, member, _ in core.signature.flatten(core):
            yield f"python: Core for {label} has {'.'.join(map(str, path))}, flowing {member.flow.name}"


def python_facts():
    yield from component_facts()
    yield f"python: lutbox.__version__ is of type {type(lutbox.__version__).__name__}"
    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in module.__all__:
            thing = getattr(module, name)
            yield f"python: {package}.{name} exists"
            if inspect.isclass(thing) and issubclass(thing, Exception):
                continue
            if not typing.is_typeddict(thing):  # whose parameters are those of any dict
                yield from parameter_facts(f"{package}.{name}", thing.__init__ if inspect.isclass(thing) else thing)
            for cls in result_classes(thing if inspect.isclass(thing) else thing.__annotations__["return"]):
                if typing.is_typeddict(cls):
                    yield from (f"python: {cls.__name__} has the key {key}" for key in cls.__annotations__)
                else:
                    yield from member_facts(cls)
