"""Run mutmut on the code that decides which file is written and which grade is whose, and list the survivors.

This is `make mutants`. Arguments go to `mutmut run`, as in `make mutants MUTANTS="--max-children 1 '*.matching.*'"`.
"""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COPY = ROOT / "build" / "mutants"
# Each module below model/lutbox, with its fast tests below tests/model.
MODULES = {
    "devices/names.py": "devices/test_names.py",
    "dailies/card.py": "dailies/test_card_runs.py",
    "dailies/matching.py": "dailies/test_matching.py",
    "dailies/record.py": "dailies/test_card_runs.py",
    "dailies/run.py": "dailies/test_card_runs.py",
    "jobs/origins.py": "jobs/test_origins.py",
    "formats/amf/agreement.py": "formats/test_amf_agreement.py",
    "pictures/cards.py": "pictures/test_cards.py",
    "files/filesets.py": "files/test_filesets.py",
    "files/output_folder.py": "files/test_output_folder.py",
    "files/ownership.py": "files/test_output_folder.py",
}


def without_decorators(source):
    """Return `source` with each function's decorators as calls after it, since mutmut skips a decorated function."""
    lines = source.splitlines(keepends=True)
    for node in ast.walk(ast.parse(source)):
        for decorator in reversed(node.decorator_list) if isinstance(node, ast.FunctionDef) else ():
            lines[decorator.lineno - 1 : decorator.end_lineno] = [""] * (decorator.end_lineno - decorator.lineno + 1)
            lines[node.end_lineno - 1] += (
                f"{' ' * node.col_offset}{node.name} = {ast.unparse(decorator)}({node.name})\n"
            )
    return "".join(lines)


def make_copy():
    """Copy the package and its tests side by side, since mutmut takes a module's name from its path."""
    shutil.rmtree(COPY, ignore_errors=True)
    for folder in ROOT / "model" / "lutbox", ROOT / "tests":
        shutil.copytree(folder, COPY / folder.name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "reference_luts" / "references.toml", COPY / "lutbox")
    for file in (COPY / "lutbox" / module for module in MODULES):
        file.write_text(without_decorators(file.read_text()))
    (COPY / "pyproject.toml").write_text(f"""
[tool.mutmut]
source_paths = ["lutbox"]
only_mutate = {[f"lutbox/{module}" for module in MODULES]}
pytest_add_cli_args_test_selection = {sorted({f"tests/model/{tests}" for tests in MODULES.values()})}
pytest_add_cli_args = ["--import-mode=importlib", "--assert=plain", "--tb=no", "-p", "no:cacheprovider"]
use_git_change_detection = false
timeout_multiplier = 3.0

[tool.pytest.ini_options]
pythonpath = ["tests/helpers"]
""")


def mutmut(*arguments):
    quick = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "OPENBLAS_NUM_THREADS": "1", "LUTBOX_THREADS": "1"}
    subprocess.run([sys.executable, "-m", "mutmut", *arguments], cwd=COPY, env=os.environ | quick, check=True)


if __name__ == "__main__":
    make_copy()
    mutmut("run", *sys.argv[1:])
    print(f"These were not killed. To see one, run `mutmut show NAME` in {COPY.relative_to(ROOT)}.", flush=True)
    mutmut("results")
