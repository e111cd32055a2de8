"""Running jobs here, on local processes and on Dask. Every cluster is started by its test, on the loopback address."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from contextlib import ExitStack, contextmanager
from functools import partial

import numpy as np
import pytest
from worker_jobs import crash, die_once, note, outlast, wait_for, warn_in_company, warn_then_raise

from lutbox import LutboxError, LutboxWarning, Settings, apply_card, optimise_many
from lutbox.support.errors import gathered_warnings, warn
from lutbox.support.threads import ordered_map, thread_map
from lutbox.workers import batch as workers, cluster
from lutbox.workers.batch import Job, Task, Workers

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}


def tasks(works, results=None):
    results = {} if results is None else results
    return [Task(name, partial(Job, work, partial(results.__setitem__, name))) for name, work in works.items()]


@contextmanager
def shown():
    """The warnings that a program sees under Python's usual filter, which drops repeats."""
    messages = []
    with warnings.catch_warnings(action="default"):
        warnings.showwarning = lambda message, kind, *_: kind is LutboxWarning and messages.append(str(message))
        yield messages


@pytest.fixture(scope="module")
def distributed():
    return pytest.importorskip("distributed")


@pytest.fixture
def threaded(distributed):
    """A cluster of one worker with three threads, in this process."""
    with distributed.LocalCluster(n_workers=1, threads_per_worker=3, processes=False, **LOOPBACK) as local:
        yield local


@pytest.fixture(params=["here", "processes", "dask"])
def anywhere(request):
    if request.param == "dask":
        return Workers(scheduler=request.getfixturevalue("threaded").scheduler_address)
    return Workers(jobs=3) if request.param == "processes" else Workers(here=True)


def test_every_warning_arrives_under_its_own_jobs_name(anywhere, tmp_path):
    company = [] if anywhere.here else [tmp_path / name for name in "abc"]
    works = {name: partial(warn_in_company, tmp_path / name, company) for name in "abc"}
    with shown() as messages:
        tally = anywhere.run(tasks(works | {"d": partial(warn_then_raise, MemoryError())}))
    assert tally.failed == {"d": "out of memory"}
    wanted = [each for name in "abc" for each in (f"{name}: has a gap", f"{tmp_path / name}.mov: has no tags")]
    assert sorted(messages) == sorted([*wanted, "d: looks odd"])


def test_each_clip_of_a_card_gets_its_warning_on_the_threads_of_a_dask_worker(threaded, look, save_image, tmp_path):
    pytest.importorskip("av")
    for clip in "abc":
        for frame in 1, 2:
            save_image(tmp_path / "card" / clip / f"{clip}.{frame:04}.tif", np.zeros((64, 64, 3), np.uint16))
    with shown() as messages:
        done = apply_card(look, tmp_path / "card", tmp_path / "out", scheduler=threaded.scheduler_address)
    warned = [message.partition(": ")[0] for message in messages if "state no frame rate" in message]
    assert len(warned) == 3 and set(warned) == set(map(str, done.files.values()))


def test_warnings_from_preparing_and_storing_arrive_too_and_again_in_the_next_batch():
    def prepare():
        warn("was guessed")
        return Job(int, lambda result: warn("was replaced"))

    with shown() as messages:
        for _ in range(2):
            Workers(here=True).run([Task("a", prepare), Task("b", prepare)])
    assert messages == ["a: was guessed", "a: was replaced", "b: was guessed", "b: was replaced"] * 2


def test_tasks_with_one_subject_do_not_repeat_a_warning():
    job = Job(partial(warn, "show.cube: is clipped"), print)
    with shown() as messages:
        Workers(here=True).run([Task(name, lambda: job, subject="show") for name in ("small", "large")])
    assert messages == ["show.cube: is clipped"]


def test_a_programs_filters_still_decide_what_becomes_of_a_warning():
    results, works = {}, {"a": partial(warn, "looks odd"), "b": int}
    with warnings.catch_warnings(action="error", category=LutboxWarning):
        assert "looks odd" in Workers(here=True).run(tasks(works, results)).failed["a"]
    assert results == {"b": 0}
    with shown() as messages, warnings.catch_warnings(action="ignore", category=LutboxWarning):
        Workers(here=True).run(tasks(works))
    assert not messages


def test_gathering_follows_work_onto_the_shared_pool_and_leaves_other_threads_alone(monkeypatch):
    monkeypatch.setenv("LUTBOX_THREADS", "2")
    with shown() as messages, gathered_warnings() as outer:
        with gathered_warnings() as inner, ordered_map(warn, "cd") as results:
            thread_map(warn, "ab"), list(results)
            (other := threading.Thread(target=warn, args=["elsewhere"])).start()
            other.join()
        warn("after")
    assert (sorted(inner), outer, messages) == (list("abcd"), ["after"], ["elsewhere"])


def test_what_cannot_travel_fails_alone(anywhere):
    tally = anywhere.run(tasks({"work": partial(bool, threading.Lock()), "fine": int}))
    assert "fine" in tally.done and list(tally.failed) == ([] if anywhere.here else ["work"])


def test_a_local_worker_that_dies_takes_only_its_own_job(tmp_path):
    results = {}
    works = {
        "innocent": partial(outlast, tmp_path / "innocent", tmp_path / "last"),
        "fatal": partial(crash, tmp_path / "fatal", tmp_path / "innocent"),
        "unlucky": partial(die_once, tmp_path / "unlucky"),
        "unpicklable": threading.Lock,
        "last": partial(note, tmp_path / "last"),
    }
    tally = Workers(jobs=2).run(tasks(works, results))
    assert results == {"innocent": 1, "unlucky": 2, "last": 1}  # how often each was started
    assert list(tally.failed) == ["unpicklable", "fatal"] and "pickle" in tally.failed["unpicklable"]
    assert "its worker died (segmentation fault" in tally.failed["fatal"]
    assert (tmp_path / "fatal").read_text() == ".." and not multiprocessing.active_children()


def test_a_local_worker_that_dies_between_jobs_costs_nothing():
    def kill(process):
        os.kill(process, signal.SIGKILL)
        wait_for(lambda: not multiprocessing.active_children())

    tally = Workers(jobs=1).run([Task("first", lambda: Job(os.getpid, kill)), *tasks({"second": int, "third": int})])
    assert tally.done == ["first", "second", "third"]


def test_a_job_that_kills_a_dask_worker_fails_alone(distributed, tmp_path):
    results = {}
    works = {
        "early": partial(note, tmp_path / "early"),
        "innocent": partial(outlast, tmp_path / "innocent", tmp_path / "last"),
        "fatal": partial(crash, tmp_path / "fatal", tmp_path / "innocent"),
        "last": partial(note, tmp_path / "last"),
    }
    no_retries = {"scheduler_kwargs": {"allowed_failures": 0}}  # Dask's own would only make this slower
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **no_retries, **LOOPBACK) as local:
        tally = Workers(scheduler=local.scheduler_address).run(tasks(works, results))
    assert results == {"early": 1, "innocent": 2, "last": 1} and (tmp_path / "early").read_text() == "."
    assert list(tally.failed) == ["fatal"] and "its worker died" in tally.failed["fatal"]


def test_a_batch_says_that_it_waits_when_the_last_worker_has_gone(threaded, monkeypatch):
    def progress(done, news):
        if news.endswith("first: done"):
            threaded.scale(0)
            wait_for(lambda: not threaded.scheduler.workers)
        elif news.endswith("has no workers left; waiting for one"):
            threaded.scale(1)

    monkeypatch.setattr(workers, "_LOOK_AROUND", 0.1)
    works = {"first": int} | {name: partial(time.sleep, 0.3) for name in "abc"}
    assert len(Workers(scheduler=threaded.scheduler_address, progress=progress).run(tasks(works)).done) == 4


def test_neither_lutbox_nor_dask_holds_more_jobs_as_a_batch_goes_on(threaded):
    held, prepared = [], []

    def prepare():
        prepared.append(1)
        return Job(int, lambda result: held.append((len(prepared) - len(held), len(threaded.scheduler.tasks))))

    Workers(scheduler=threaded.scheduler_address).run([Task(str(number), prepare) for number in range(40)])
    assert len(held) == 40 and max(ours for ours, _ in held) == 3 and max(theirs for _, theirs in held) < 15


def test_a_large_job_travels_without_a_warning(threaded):
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert Workers(scheduler=threaded.scheduler_address).run(tasks({"a": partial(len, bytes(11 << 20))})).done
    assert not [each for each in caught if "large graph" in str(each.message)]


# A whole cluster in one process, which prints its address.
SERVER = f"""
import time, distributed
local = distributed.LocalCluster(n_workers=1, threads_per_worker=3, processes=False, **{LOOPBACK})
print(local.scheduler_address, flush=True)
time.sleep(600)
"""


@pytest.fixture
def server(distributed):
    with ExitStack() as stack:
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True, "env": environment}
        process = stack.enter_context(subprocess.Popen([sys.executable, "-c", SERVER], **options))
        stack.callback(process.kill)
        yield process, process.stdout.readline().strip()


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "silent"])
def test_a_lost_scheduler_is_one_error_after_the_results_that_had_arrived(server, monkeypatch, caplog, how):
    (process, address), results, news, submitted = server, {}, [], []
    submit = cluster.Cluster.submit
    monkeypatch.setattr(cluster.Cluster, "submit", lambda *call: submitted.append(submit(*call)) or submitted[-1])

    def lose_it():
        wait_for(lambda: all(future.done() for future in submitted))  # they have arrived, and are not yet stored
        monkeypatch.setattr(cluster, "_SILENCE", 1 if how == signal.SIGSTOP else 600)
        process.send_signal(how)
        return Job(partial(time.sleep, 600), print)

    batch = [*tasks({"a": int, "b": int}, results), Task("c", lose_it), *tasks(dict.fromkeys("defgh", int))]
    threads = set(threading.enumerate())
    with pytest.raises(LutboxError) as error:
        Workers(scheduler=address, progress=lambda done, line: news.append(line)).run(batch)
    told = "lost the Dask scheduler, with 2 done, 0 already done, 0 failed. Run the same again to carry on."
    assert str(error.value) == f"{address}: {told}"
    assert results == {"a": 0, "b": 0} and len(news) == 2 and not caplog.records
    assert all(thread.daemon for thread in set(threading.enumerate()) - threads)  # so none can hold up the exit


def test_a_batch_that_lost_its_scheduler_carries_on_with_another(server, threaded, hdr, tmp_path):
    process, address = server
    batch = partial(optimise_many, dict.fromkeys("abcde", hdr), tmp_path, Settings(size=3, method="uniform"))
    with pytest.raises(LutboxError, match="lost the Dask scheduler"):
        batch(scheduler=address, progress=lambda done, news: done and process.kill())
    stored = sorted(folder.name for folder in tmp_path.iterdir())
    tally = batch(scheduler=threaded.scheduler_address)
    assert stored and tally.reused == stored and sorted(tally.done + stored) == list("abcde")
