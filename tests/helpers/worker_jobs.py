"""Jobs for the tests of batches. They lie here so that a worker process can import them."""

import faulthandler
import os
import resource
import signal
import time

from lutbox.support.errors import warn


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def note(file):
    """Add a dot to `file`, and return how many it then has."""
    with file.open("a") as dots:
        dots.write(".")
    return len(file.read_text())


def outlast(file, other):
    """Keep running until the file `other` is there."""
    starts = note(file)
    wait_for(other.exists)
    return starts


def crash(file, other):
    """End with a segmentation fault, once the file `other` is there."""
    outlast(file, other)
    faulthandler.disable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    signal.raise_signal(signal.SIGSEGV)


def die_once(file):
    if (starts := note(file)) == 1:
        os.kill(os.getpid(), signal.SIGKILL)
    return starts


def warn_in_company(file, company):
    """Warn while the jobs of `company` are running too."""
    note(file)
    wait_for(lambda: all(other.exists() for other in company))
    warn("has a gap")
    warn(f"{file}.mov: has no tags")


def warn_then_raise(error):
    warn("looks odd")
    raise error
