"""The shape of the source, as docs/architecture.md describes it."""

import ast
import re
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[2]
FILES = [file for root in ("model", "rtl", "sim", "cli") for file in (ROOT / root).rglob("*.py")]
NODES = [node for file in FILES for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))]


def test_no_two_classes_share_a_name():
    names = Counter(node.name for node in NODES if isinstance(node, ast.ClassDef))
    assert len(names) > 100 and [name for name, count in names.items() if count > 1] == []


def test_code_seldom_asks_which_kind_of_look_it_holds():
    tests = [
        ast.unparse(node) for node in NODES if isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance"
    ]
    asked = [test for test in tests if re.search(r"\b(Look|Lut|Reference|Bundle|DeviceLook)\b", test)]
    assert 0 < len(asked) <= 10, asked


def test_no_room_is_crowded():
    rooms = Counter(file.parent.relative_to(ROOT).as_posix() for file in FILES if file.name != "__init__.py")
    del rooms["cli/lutbox_cli/commands"]  # which has a module for each command
    assert {room: modules for room, modules in rooms.items() if modules > 14} == {}
