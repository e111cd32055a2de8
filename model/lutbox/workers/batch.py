"""Running many jobs, on local processes or a Dask cluster.

Only this process touches files: it reads each job's input just before handing it over, and stores each result as it
comes back. So workers need no shared disk, and whatever was stored survives a Ctrl-C or a kill. Dailies are
the exception, since clips are too large to hand over.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, Protocol, TypeAlias

from lutbox import __version__
from lutbox.support.errors import LutboxError, gathered_warnings, setting, warn
from lutbox.support.threads import thread_count
from lutbox.workers import cluster, processes
from lutbox.workers.tally import Tally

# Takes the share done, 0 to 1, and a line of news.
BatchProgress: TypeAlias = Callable[[float, str], None]
_LOOK_AROUND = 5.0  # seconds without a result, after which a batch sees whether workers have come or gone


@dataclass(frozen=True)
class Job:
    """Work for a worker, and what to do with its result.

    `work` runs on a worker, so it must pickle. It must also bear repeating: if its worker dies, it is run again,
    however far it had got. `store` runs here, on its result, and at most once.
    """

    work: Callable[[], Any]
    store: Callable[[Any], None]


@dataclass(frozen=True)
class Task:
    """A named part of a batch. `prepare` reads the input, and returns None if the result is stored already.

    Its warnings are given under its `subject`, by default its name. Tasks with one subject do not repeat a warning.
    """

    name: str
    prepare: Callable[[], Job | None]
    subject: str = ""


class _Pool(Protocol):
    """Somewhere to run jobs. `capacity` is how many it can run at once just now."""

    capacity: int

    def submit(self, work: Callable[[], Any]) -> Future[Any]:
        """Start `work`. The future raises `BrokenExecutor` if its worker dies."""


class _Here:
    """Does each job as it is handed over."""

    capacity = 1

    def submit(self, work: Callable[[], Any]) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(work())
        return future


def _guarded(work: Callable[[], Any], version: str) -> tuple[Any, str | None, list[str]]:
    """On a worker: the result or the cause of failure, and the warnings."""
    if version != __version__:  # it may have joined the cluster after the check at the start
        return None, f"a worker has lutbox {__version__}, and needs {version}", []
    with gathered_warnings() as cautions:
        try:
            return work(), None, cautions
        except Exception as error:
            return None, _cause(error), cautions


def _cause(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory"
    return str(error) if isinstance(error, LutboxError) else repr(error)


@dataclass(frozen=True)
class Workers:
    """Where a batch runs: on so many local processes, by default one a core, or on the Dask cluster at an address.

    With `here` and no cluster, it runs in this process, for jobs that each use every core.
    """

    jobs: int | None = None
    scheduler: str | None = None
    progress: BatchProgress = lambda done, news: None
    here: bool = False
    _shown: dict[Any, Any] = field(default_factory=dict, init=False, repr=False, compare=False)  # for `warn`

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise LutboxError(f"{setting('jobs')} must be 1 or more, not {self.jobs}")

    @property
    def in_this_process(self) -> bool:
        return self.here and not self.scheduler

    def _started(self, tasks: int, tell: Callable[[str], None]) -> AbstractContextManager[_Pool]:
        if self.scheduler:
            return cluster.connect(self.scheduler, tell)
        return nullcontext(_Here()) if self.here else processes.start(min(self.jobs or thread_count(), tasks))

    def run(self, tasks: Sequence[Task]) -> Tally:
        """Run every task, carrying on past those that fail. Each task's warnings are given here, under its name.

        A job whose worker dies is run again at the end, alone, and fails if its worker dies then too. If the scheduler
        is lost, the results that have arrived are stored, and then one `LutboxError` is raised.
        """
        batch = _Batch(self, tasks)
        try:
            if tasks:
                with self._started(len(tasks), batch.tell) as pool:
                    batch.run(pool)
        except KeyboardInterrupt:
            batch.tell(f"Stopped: {batch.tally}. Run the same again to carry on.")
            raise
        except cluster.SchedulerLost as error:
            raise LutboxError(f"{error}, with {batch.tally}. Run the same again to carry on.") from None
        return batch.tally


class _Batch:
    """One run of some tasks."""

    def __init__(self, workers: Workers, tasks: Sequence[Task]) -> None:
        self.tally, self._workers, self._tasks = Tally(), workers, tasks
        self._told_of_no_workers = False

    def run(self, pool: _Pool) -> None:
        # A death may have been another job's doing, on the same Dask worker or through the memory that it took.
        suspects = list(self._attempt(self._prepared(), pool))
        for suspect in suspects:
            for task, _, death in self._attempt(iter([suspect[:2]]), pool):
                self._fail(task, f"its worker died ({death}) more than once, the last time with no other job running")

    def tell(self, news: str) -> None:
        self._workers.progress(self._settled / len(self._tasks), news)

    @property
    def _settled(self) -> int:
        return len(self.tally.done) + len(self.tally.reused) + len(self.tally.failed)

    def _tell_of(self, name: str, outcome: str) -> None:
        self.tell(f"[{self._settled}/{len(self._tasks)}] {name}: {outcome}")

    def _fail(self, task: Task, cause: str) -> None:
        self.tally.failed[task.name] = cause
        self._tell_of(task.name, "failed")

    def _prepared(self) -> Iterator[tuple[Task, Job]]:
        """Prepare each task when it is asked for, and settle those that need no worker."""
        for task in self._tasks:
            try:
                with self._warning_as(task):
                    job = task.prepare()
            except (LutboxError, OSError) as error:
                self._fail(task, str(error))
                continue
            if job:
                yield task, job
            else:
                self.tally.reused.append(task.name)
                self._tell_of(task.name, "already done")

    def _attempt(self, jobs: Iterator[tuple[Task, Job]], pool: _Pool) -> Iterator[tuple[Task, Job, BaseException]]:
        """Run the jobs, and settle them in the order that they end. Yield instead those whose worker died."""
        running: dict[Future[Any], tuple[Task, Job]] = {}
        ended: SimpleQueue[Future[Any]] = SimpleQueue()
        while True:
            while len(running) < max(pool.capacity, 1) and (each := next(jobs, None)):
                future = pool.submit(partial(_guarded, each[1].work, __version__))
                running[future] = each
                future.add_done_callback(ended.put)
            if not running:
                return
            try:
                future = ended.get(timeout=_LOOK_AROUND)
            except Empty:
                if not (pool.capacity or self._told_of_no_workers):
                    self._told_of_no_workers = True
                    self.tell(f"{self._workers.scheduler} has no workers left; waiting for one")
                continue
            (task, job), error = running.pop(future), future.exception()
            if isinstance(error, cluster.SchedulerLost):
                raise error
            if isinstance(error, BrokenExecutor):
                yield task, job, error
            else:
                self._store(task, job, future)

    def _store(self, task: Task, job: Job, future: Future[Any]) -> None:
        try:
            result, cause, cautions = future.result()
            self._warn(task, cautions)
            if cause is not None:
                raise LutboxError(cause)
            with self._warning_as(task):
                job.store(result)
        except Exception as error:  # one job's fault must not cost the others
            self._fail(task, _cause(error))
        else:
            self.tally.done.append(task.name)
            self._tell_of(task.name, "done")

    @contextmanager
    def _warning_as(self, task: Task) -> Iterator[None]:
        try:
            with gathered_warnings() as cautions:
                yield
        finally:
            self._warn(task, cautions)

    def _warn(self, task: Task, cautions: list[str]) -> None:
        """Give a task's warnings, with its name in front unless they start with it, or with a file of that name."""
        name = task.subject or task.name
        for caution in cautions:
            has_name = re.match(rf"([^:]*/)?{re.escape(name)}([./][^:]*)?[:,] ", caution)
            warn(caution if has_name else f"{name}: {caution}", self._workers._shown)
