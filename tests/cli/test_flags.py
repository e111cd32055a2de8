"""The library's messages name settings, and only the command line spells them as flags."""

import ast
import json
import re
from dataclasses import dataclass
from pathlib import Path

import pytest
import typer.main

from lutbox import LutboxWarning, load_reference, read_lut
from lutbox.support.errors import setting
from lutbox.support.options import given, option
from lutbox_cli.main import make_app
from lutbox_cli.options.groups import with_flags
from lutbox_cli.output.console import show
from lutbox_cli.output.flags import respell

ROOT = Path(__file__).parents[2]
LIBRARY = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_text(encoding="utf-8"))
    for folder in ("model", "rtl", "sim")
    for path in sorted((ROOT / folder).rglob("*.py"))
}
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z0-9-]*")


@pytest.fixture(scope="module")
def commands():
    return typer.main.get_command(make_app()).commands


@pytest.fixture(scope="module")
def flags(commands):
    parameters = [parameter for command in commands.values() for parameter in command.params]
    return {flag for parameter in parameters for flag in (*parameter.opts, *parameter.secondary_opts)}


def strings(tree):
    """The strings of a module, without its docstrings."""
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    constants = [node for node in ast.walk(tree) if isinstance(node, ast.Constant) and node not in docstrings]
    return [node for node in constants if isinstance(node.value, str)]


def tool_arguments(tree):
    """Single words in a list, as an external tool is given them."""
    listed = [item for node in ast.walk(tree) if isinstance(node, ast.List) for item in node.elts]
    return {item for item in listed if isinstance(item, ast.Constant) and " " not in str(item.value)}


def flags_named(tree, flags):
    """Each with its line. A flag that an f-string finishes counts by its start."""
    allowed = tool_arguments(tree)
    found = [(node.lineno, word) for node in strings(tree) if node not in allowed for word in FLAG.findall(node.value)]
    return [(line, word) for line, word in found if word in flags or word.endswith("-")]


def settings_named():
    """The place, the name and the value of each call of `setting`. A value that is worked out counts as none."""
    for file, tree in LIBRARY.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "setting":
                name, *values = node.args
                assert isinstance(name, ast.Constant), f"{file}:{node.lineno}: write the name out, to have it checked"
                value = values[0].value if values and isinstance(values[0], ast.Constant) else None
                yield f"{file}:{node.lineno}", name.value, value


def public_parameters():
    """Those of each function and dataclass without a leading underscore, both bare and qualified."""
    names = set()
    for node in (node for tree in LIBRARY.values() for node in tree.body):
        if isinstance(node, ast.FunctionDef):
            own = [argument.arg for argument in (*node.args.args, *node.args.kwonlyargs)]
        elif isinstance(node, ast.ClassDef):
            own = [field.target.id for field in node.body if isinstance(field, ast.AnnAssign)]
        else:
            continue
        if not node.name.startswith("_"):
            names |= {*own, *(f"{node.name}.{name}" for name in own)}
    return names


def test_no_message_of_the_library_names_a_flag(flags):
    found = {file: flags_named(tree, flags) for file, tree in LIBRARY.items()}
    assert {file: named for file, named in found.items() if named} == {}


def test_the_search_tells_a_message_from_a_tools_arguments(flags):
    source = 'warn("give --display")\nwarn(f"give --reference-{side}-range")\nrun(["nextpnr", "--seed", "1"])'
    assert flags_named(ast.parse(source), flags) == [(1, "--display"), (2, "--reference-")]


def test_every_setting_respells_to_a_flag_that_a_command_has(flags):
    spelled = {(where, respell(setting(name, value)).split()[0]) for where, name, value in settings_named()}
    assert spelled and {(where, flag) for where, flag in spelled if flag not in flags} == set()


def test_every_setting_is_a_parameter_in_python():
    parameters = public_parameters()
    assert [(where, name) for where, name, _ in settings_named() if name not in parameters] == []


def test_every_function_in_a_message_exists_and_respells_to_a_command(commands):
    texts = [node.value for tree in LIBRARY.values() for node in strings(tree)]
    named = {name for text in texts for name in re.findall(r"`(\w+)\(\)`", text)}
    defined = {node.name for tree in LIBRARY.values() for node in tree.body if isinstance(node, ast.FunctionDef)}
    assert named and named <= defined
    for name in named:
        spelled = re.findall(r"`lutbox (\w+)`", respell(f"`{name}()`"))
        assert spelled and set(spelled) <= set(commands), name


@pytest.mark.parametrize(
    ("name", "value", "in_python", "as_flag"),
    [
        ("display", None, "`display=`", "--display"),
        ("grade", True, "`grade=True`", "--grade"),
        ("output_curve", False, "`output_curve=False`", "--no-output-curve"),
        ("scale", 255, "`scale=255`", "--scale 255"),
        ("seed", 0, "`seed=0`", "--seed 0"),
        ("view", "Log C", "`view='Log C'`", "--view 'Log C'"),
        ("keep_format", True, "`keep_format=True`", "--same-format"),
        ("input_range", "legal", "`input_range='legal'`", "--reference-input-range legal"),
        ("Settings.input_range", None, "`Settings.input_range=`", "--input-range"),
    ],
)
def test_spellings(name, value, in_python, as_flag):
    assert setting(name, value) == in_python
    assert respell(f"it's {in_python} or {in_python}'s") == f"it's {as_flag} or {as_flag}'s"


def test_other_text_is_left_alone():
    text = "install the `sim` extra; size=3, `a=b c`, `main()`"
    assert respell(text) == text


def test_json_has_flags_in_its_causes_and_its_data_untouched(capsys):
    show({"done": ["`a=1`"], "failed": {"`b=1`": f"give {setting('display')}"}}, "", as_json=True)
    assert json.loads(capsys.readouterr().out) == {"done": ["`a=1`"], "failed": {"`b=1`": "give --display"}}


def test_each_caller_is_told_its_own_name_for_a_setting(cli, tmp_path):
    lut = tmp_path / "bare.3dl"
    lut.write_text("".join(f"{r} {g} {b}\n" for r in (0, 1023) for g in (0, 1023) for b in (0, 1023)))
    with pytest.warns(LutboxWarning, match=r"`read_lut\.bits=` sets it"):
        read_lut(lut)
    with pytest.warns(LutboxWarning, match="`lut_bits=` sets it"):
        load_reference(lut, "pq")
    told = cli("optimise", lut, "-o", tmp_path / "out").err
    assert "--lut-bits sets it" in told and "give --display (" in told


def test_one_declaration_makes_a_flag_with_its_help_and_tells_whether_it_was_given(capsys):
    @dataclass(frozen=True)
    class Group:
        depth: int = option(12, "BITS", "The depth of a vertex.", key="vertex_depth")
        files: tuple[str, ...] = option((), "FILE", "May be repeated.")

    @with_flags
    def command(group: Group):
        seen.append((group, given(group)))

    app, seen = typer.Typer(rich_markup_mode=None), []
    app.command()(command)
    for arguments in [], ["--vertex-depth", "12", "--files", "a", "--files", "b"], ["--help"]:
        app(arguments, standalone_mode=False)
    assert seen == [(Group(), {}), (Group(files=("a", "b")), {"depth": 12, "files": ("a", "b")})]
    assert re.search(r"--vertex-depth BITS +The depth of a vertex. +\[default: 12\]", capsys.readouterr().out)


def test_a_width_that_a_device_does_not_have_is_refused(cli, hdr_cube, tmp_path):
    refused = cli(
        "optimise", hdr_cube, "--display", "pq", "--device", "cube17", "--input-bits", 9, "-o", tmp_path / "a"
    )
    assert refused.code == 1 and "--device sets the size, the method, the stages and the widths" in refused.err
