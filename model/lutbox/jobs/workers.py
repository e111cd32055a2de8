"""Running many jobs, on local processes or a Dask cluster.

Only this process touches files: it reads each job's input just before handing it over, and stores each result as it
comes back. So workers need no shared disk, and whatever was stored survives a Ctrl-C or a kill. Dailies are
the exception, since clips are too large to hand over.
"""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, TypeAlias

from lutbox import __version__
from lutbox.jobs import cluster
from lutbox.jobs.tally import Tally
from lutbox.support.errors import LutboxError, gathered_warnings, setting, warn
from lutbox.support.threads import thread_count

# Takes the share done, 0 to 1, and a line of news.
BatchProgress: TypeAlias = Callable[[float, str], None]
_Running: TypeAlias = tuple[Executor, Callable[[], int]]  # with how many jobs it can run at once
_THREAD_SETTINGS = "LUTBOX_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"


@dataclass(frozen=True)
class Job:
    """`work` runs on a worker, so it must pickle. `store` runs here, on its result."""

    work: Callable[[], Any]
    store: Callable[[Any], None]


@dataclass(frozen=True)
class Task:
    """`prepare` reads the input, and returns None if the result is stored already."""

    name: str
    prepare: Callable[[], Job | None]


def _guarded(work: Callable[[], Any], version: str) -> tuple[Any, str | None, list[str]]:
    """On a worker: the result or the cause of failure, and the warnings."""
    if version != __version__:  # it may have joined the cluster after the check at the start
        return None, f"a worker has lutbox {__version__}, and needs {version}", []
    with gathered_warnings() as cautions:
        try:
            result, cause = work(), None
        except LutboxError as error:
            result, cause = None, str(error)
    return result, cause, cautions


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""

    def follow_parent() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()


@contextmanager
def _local(workers: int) -> Iterator[_Running]:
    saved = {name: os.environ.get(name) for name in _THREAD_SETTINGS}
    os.environ.update(dict.fromkeys(_THREAD_SETTINGS, str(max(thread_count() // workers, 1))))
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), initializer=_start_worker)
    try:
        yield pool, lambda: workers
    finally:
        for child in set(multiprocessing.active_children()) - others:
            child.terminate()
        pool.shutdown(cancel_futures=True)
        for name, value in saved.items():
            os.environ.pop(name) if value is None else os.environ.update({name: value})


class _Here(Executor):
    """Does each job as it is handed over."""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(fn(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


@dataclass(frozen=True)
class Workers:
    """Where a batch runs: on so many local processes, by default one a core, or on the Dask cluster at an address.

    With `here` and no cluster, it runs in this process, for jobs that each use every core.
    """

    jobs: int | None = None
    scheduler: str | None = None
    progress: BatchProgress = lambda done, news: None
    here: bool = False

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise LutboxError(f"{setting('jobs')} must be 1 or more, not {self.jobs}")

    @property
    def in_this_process(self) -> bool:
        return self.here and not self.scheduler

    def _started(self, tasks: int, tell: Callable[[str], None]) -> AbstractContextManager[_Running]:
        if self.scheduler:
            return cluster.connect(self.scheduler, tell)
        return nullcontext((_Here(), lambda: 1)) if self.here else _local(min(self.jobs or thread_count(), tasks))

    def run(self, tasks: Sequence[Task]) -> Tally:
        """Run every task, carrying on past those that fail."""
        tally, waiting = Tally(), deque(tasks)

        def settled() -> int:
            return len(tally.done) + len(tally.reused) + len(tally.failed)

        def tell(news: str) -> None:
            self.progress(settled() / len(tasks), news)

        def settle(task: Task, outcome: str, cause: str = "") -> None:
            if cause:
                tally.failed[task.name] = cause
            else:
                (tally.done if outcome == "done" else tally.reused).append(task.name)
            tell(f"[{settled()}/{len(tasks)}] {task.name}: {outcome}")

        try:
            while waiting:  # more than once only if a worker process dies
                with self._started(len(tasks), tell) as running:
                    _drain(waiting, *running, settle)
        except KeyboardInterrupt:
            tell(f"Stopped: {tally}. Run the same again to carry on.")
            raise
        return tally


def _drain(waiting: deque[Task], executor: Executor, capacity: Callable[[], int], settle: Callable[..., None]) -> None:
    running: dict[Future[Any], tuple[Task, Job]] = {}
    broken = False
    while running or (waiting and not broken):
        while waiting and not broken and len(running) < capacity():
            task = waiting.popleft()
            try:
                if job := task.prepare():
                    running[executor.submit(_guarded, job.work, __version__)] = task, job
                else:
                    settle(task, "already done")
            except BrokenExecutor:
                waiting.appendleft(task)
                broken = True
            except (LutboxError, OSError) as error:
                settle(task, "failed", str(error))
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            task, job = running.pop(future)
            try:
                result, cause, cautions = future.result()
                for caution in cautions:
                    warn(caution)
                if cause is not None:
                    raise LutboxError(cause)
                job.store(result)
                settle(task, "done")
            except BrokenExecutor:
                broken = True
                settle(task, "failed", f"a worker process died, perhaps for lack of memory; lower {setting('jobs')}")
            except Exception as error:  # one job's fault, or a lost cluster worker, must not cost the others
                settle(task, "failed", str(error) if isinstance(error, LutboxError) else repr(error))
