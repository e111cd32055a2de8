"""Running work on a Dask cluster: connecting, making sure that it can run this lutbox, and noticing if it goes.

Dask's blocking calls can wait for ever on a scheduler that has gone. So its client runs on an event loop in a thread of
its own, where every call is given up as soon as the scheduler is lost.
"""

import asyncio
import logging
import threading
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any
from uuid import uuid4

from lutbox import __version__
from lutbox.support.errors import LutboxError, setting

_TICK = 0.25  # seconds between two looks at the scheduler
_SILENCE = 15.0  # seconds without an answer, after which it counts as lost
_GOODBYE = 1.0  # seconds to spend on closing the connection
_LOGS = "tornado.application", "distributed.batched", "distributed.client", "distributed.core"


class SchedulerLost(LutboxError):
    """The scheduler closed the connection, dropped the batch's jobs, or stopped answering."""


@contextmanager
def connect(address: str, tell: Callable[[str], None]) -> Iterator["Cluster"]:
    """Yield the cluster at `address`, once it has a worker and the right lutbox. `tell` takes news."""
    try:
        import dask
        import distributed  # noqa: F401
    except ImportError as error:
        raise LutboxError(f"{setting('scheduler')} needs Dask: install lutbox with its `cluster` extra") from error
    large_jobs = {"distributed.admin.large-graph-warning-threshold": "1 TB"}  # a LUT has to travel
    with dask.config.set(large_jobs), _event_loop() as loop:
        cluster = Cluster(address, loop)
        try:
            cluster.open(tell)
            yield cluster
        finally:
            cluster.close()


@contextmanager
def _event_loop() -> Iterator[asyncio.AbstractEventLoop]:
    """Run a loop on another thread. Whatever is still on it when the block ends is cancelled.

    That thread logs nothing: Dask would add tracebacks to the errors that the batch reports for itself.
    """
    runner = asyncio.Runner(loop_factory=asyncio.SelectorEventLoop)
    loop, ended = runner.get_loop(), asyncio.Event()
    loop.set_exception_handler(lambda loop, context: None)  # for abandoned calls, which may be collected later

    def from_elsewhere(record: logging.LogRecord) -> bool:
        return record.thread != thread.ident

    def run() -> None:
        with ExitStack() as filters, runner:
            for log in map(logging.getLogger, _LOGS):
                log.addFilter(from_elsewhere)
                filters.callback(log.removeFilter, from_elsewhere)
            runner.run(ended.wait())

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        yield loop
    finally:
        loop.call_soon_threadsafe(ended.set)
        thread.join(_GOODBYE)


class Cluster:
    """A connection to a Dask scheduler. `capacity` is the number of threads that its workers have just now."""

    def __init__(self, address: str, loop: asyncio.AbstractEventLoop) -> None:
        self.capacity = 0
        self._address, self._loop = address, loop
        self._client: Any = None
        self._watching: asyncio.Task[None]  # which ends when the scheduler is lost

    def open(self, tell: Callable[[str], None]) -> None:
        """Connect, and check the versions. The scheduler unpickles every job, so it needs lutbox as the workers do."""

        def installed_version() -> str | None:  # a nested function travels as its code, and so runs without lutbox
            try:
                import lutbox
            except ImportError:
                return None
            return getattr(lutbox, "__version__", None)

        def ask(method: Callable[..., Awaitable[Any]], *args: Any, **options: Any) -> Any:
            return self._on_loop(self._unless_lost(partial(method, *args, **options))).result()

        try:
            self._on_loop(self._connect()).result()
        except (OSError, ValueError) as error:
            raise LutboxError(f"{self._address}: cannot reach a Dask scheduler there ({error})") from error
        self._require("the scheduler", ask(self._client.run_on_scheduler, installed_version))
        if not ask(self._count_threads):
            tell(f"{self._address} has no workers yet; waiting for one (`dask worker {self._address}`)")
            ask(self._client.wait_for_workers, 1)
        for worker, version in ask(self._client.run, installed_version, on_error="ignore").items():  # one may be dying
            self._require(f"the worker {worker}", version)

    def submit(self, work: Callable[[], Any]) -> Future[Any]:
        """Start `work`. The future raises `BrokenExecutor` if its workers keep dying, or else `SchedulerLost`."""
        return self._on_loop(self._unless_lost(partial(self._run, work)))

    def close(self) -> None:
        self._on_loop(self._disconnect()).result()

    def _require(self, machine: str, version: str | None) -> None:
        if version != __version__:
            has = f"lutbox {version}" if version else "no lutbox"
            raise LutboxError(f"{self._address}: {machine} has {has}; install lutbox {__version__} there, as here")

    def _on_loop(self, coroutine: Coroutine[Any, Any, Any]) -> Future[Any]:
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop)

    async def _connect(self) -> None:
        from distributed import Client

        self._client = await Client(self._address, timeout=10, set_as_default=False, asynchronous=True)
        self._watching = asyncio.create_task(self._watch())

    async def _disconnect(self) -> None:
        if self._client:
            with suppress(OSError):
                await self._client.close(timeout=_GOODBYE)

    async def _count_threads(self) -> int:
        self.capacity = sum((await self._client.nthreads()).values())
        return self.capacity

    async def _watch(self) -> None:
        """Keep `capacity` up to date, and return once the scheduler is lost.

        Silence is counted in ticks and not by the clock, which would blame the scheduler for a pause of this process.
        """
        asking, silence = asyncio.create_task(self._count_threads()), 0.0
        while self._client.status == "running" and silence < _SILENCE:
            if asking.done():
                if asking.exception():
                    break
                asking, silence = asyncio.create_task(self._count_threads()), 0.0
            await asyncio.sleep(_TICK)
            silence += _TICK
        asking.cancel()
        await self._disconnect()  # or Dask would keep trying to reconnect

    async def _unless_lost(self, call: Callable[[], Awaitable[Any]]) -> Any:
        if self._client.status == "running" and not self._watching.done():
            task = asyncio.ensure_future(call())
            try:
                await asyncio.wait([task, self._watching], return_when=asyncio.FIRST_COMPLETED)
                if task.done() and not task.cancelled():
                    with suppress(OSError, CancelledError):
                        return task.result()
            finally:
                task.cancel()
        raise SchedulerLost(f"{self._address}: lost the Dask scheduler")

    async def _run(self, work: Callable[[], Any]) -> Any:
        from distributed import KilledWorker

        future = self._client.submit(work, key=f"lutbox-{uuid4().hex}")
        try:
            return await future
        except KilledWorker:
            raise BrokenExecutor("a crash, or perhaps a lack of memory") from None
        finally:
            future.release()  # or Dask would keep the result, and work it out again if that worker died
