"""A program written against a release keeps working: every line of released.txt must still be true.

That file only grows. At a release, `python tests/interface/test_promise.py` adds what is new, and removes nothing.
"""

import json
import re
import sys
from pathlib import Path

if __name__ == "__main__":  # pytest puts the helpers on the path, but Python alone does not
    sys.path.append(str(Path(__file__).parents[1] / "helpers"))

import pytest
from few_samples import few_samples

from surface.commands import command_facts
from surface.cores import core_facts
from surface.json_keys import json_facts, key_facts
from surface.python import parameter_facts, python_facts
from surface.samples import DATA
from surface.serial_link import serial_facts

RECORD = Path(__file__).with_name("released.txt")
LEAST_FACTS = 8381
# Each kind of fact, with how its lines start and what gathers it.
KINDS = {
    "commands": ("command:", command_facts),
    "json": ("json:", json_facts),
    "python": ("python:", python_facts),
    "cores": (r"default format:|[\w ]+ core:", core_facts),
    "serial": ("serial:", serial_facts),
}


def recorded_facts(start=""):
    return {line for line in RECORD.read_text(encoding="utf-8").splitlines() if re.match(start, line)}


def lost(released, current):
    """A key that was null may gain a kind."""
    current = set(current)
    return sorted(set(released) - current - {re.sub(r" as an? \w+$", "", fact) for fact in current})


@pytest.mark.parametrize("kind", KINDS)
@few_samples()
def test_everything_that_was_released_is_still_there(kind):
    start, gather = KINDS[kind]
    assert lost(recorded_facts(start), gather()) == []


def test_the_record_has_not_shrunk_and_all_of_it_is_checked():
    assert len(recorded_facts()) >= LEAST_FACTS
    assert recorded_facts() == recorded_facts("|".join(start for start, _ in KINDS.values()))


def test_every_released_command_has_its_json_recorded():
    commands = {line.split()[2] for line in recorded_facts(r"command: lutbox \w+ --json")} - {"optimize"}
    assert commands == {line.split()[1] for line in recorded_facts("json:")}


def test_results_of_version_1_have_the_keys_that_are_still_written():
    """lutbox never reads results.json, but users' programs do. The record holds today's file to this one's shape."""
    stored = json.loads((DATA / "results-v1.json").read_text(encoding="utf-8"))
    assert stored["format_version"] == 1 and stored["rows"]
    assert {f"json: report in results.json {fact}" for fact in key_facts(stored)} <= recorded_facts()


def test_a_change_that_would_break_a_caller_loses_a_fact():
    released = set(parameter_facts("f", lambda a, b=1: None))
    assert released <= set(parameter_facts("f", lambda a, b=1, c=2: None))
    renamed, moved, changed = lambda a, c=1: None, lambda a, c=2, b=1: None, lambda a, b=2: None
    for broken in (renamed, moved, changed, lambda a, *, b=1: None, lambda a, b=1, *, c: None):
        assert released - set(parameter_facts("f", broken))


def test_a_change_that_would_break_a_reader_of_json_loses_a_fact():
    released = set(key_facts({"rows": [{"size": 1, "note": None}]}))
    assert not lost(released, key_facts({"rows": [{"size": 2.5, "note": "new", "more": 1}], "more": 1}))
    for row in ({"side": 1, "note": None}, {"size": "1", "note": None}, {"size": 1}):
        assert lost(released, key_facts({"rows": [row]}))


if __name__ == "__main__":
    with few_samples():
        facts = recorded_facts().union(*(gather() for _, gather in KINDS.values()))
    RECORD.write_text("".join(f"{fact}\n" for fact in sorted(facts)), encoding="utf-8")
    print(f"Set LEAST_FACTS to {len(facts)}")
