"""The public interface shows in `dir` and to a type checker, and yet is imported only when it is used."""

import ast
import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGES = ["lutbox", "lutbox_rtl", "lutbox_sim"]
PROGRAM = """\
import lutbox
import lutbox_rtl
from lutbox_sim import simulate

bundle = lutbox.optimise(lutbox.load_reference("logc3-pq1000"), lutbox.Settings(size=9))
worst: float = bundle.error["sets"]["cube"]["mean3std"] + bundle.error["uniform"]["ripple"]
name: str = bundle.reference["name"] + lutbox.__version__
lutbox.Settings(size="x")  # wrong
lutbox_rtl.Build(pixels_per_clock="4")  # wrong
simulate(bundle)  # wrong
lutbox.optimize  # wrong
bundle.error["mean4std"]  # wrong
lutbox.describe(bundle)["table_bits"].upper()  # wrong
"""


@pytest.mark.parametrize("package", PACKAGES)
def test_dir_and_the_stub_list_the_public_names(package):
    module = importlib.import_module(package)
    stub = ast.parse(Path(module.__file__).with_suffix(".pyi").read_text())
    exported = [name.asname for node in stub.body if isinstance(node, ast.ImportFrom) for name in node.names]
    assert sorted(exported) == sorted(module.__all__)
    assert set(dir(module)) >= set(module.__all__)


def test_importing_the_packages_imports_nothing_heavy():
    program = f"import sys, {', '.join(PACKAGES)}; dir(lutbox); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "lutbox" in loaded and not {"numpy", "numba", "amaranth"} & set(loaded)


def test_a_type_checker_finds_exactly_the_wrong_lines(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", "--follow-imports", "silent", str(tmp_path / "program.py")]
    report = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True).stdout
    found = {int(number) for number in re.findall(r"program\.py:(\d+): error", report)}
    assert found == {number for number, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# wrong")}, report
