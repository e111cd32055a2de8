"""Local worker processes. Each has a pipe of its own, so that one which dies takes only its own job with it."""

import multiprocessing
import os
import pickle
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any

from lutbox.support.threads import thread_count

_THREAD_SETTINGS = "LUTBOX_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"


def _serve(pipe: Connection) -> None:
    """Do the work that comes down the pipe. Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""

    def follow_parent() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()
    warnings.simplefilter("ignore")  # those of other libraries; lutbox's own travel with the result
    with suppress(EOFError, OSError):  # the parent has gone
        while True:
            pipe.send_bytes(_answer(pipe.recv_bytes()))


def _answer(work: bytes) -> bytes:
    try:
        return pickle.dumps((pickle.loads(work)(), None))
    except Exception as error:
        return pickle.dumps((None, error))


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        with theirs:
            self.process = context.Process(target=_serve, args=(theirs,))
            self.process.start()

    def run(self, work: Callable[[], Any]) -> Any:
        question = pickle.dumps(work)
        try:
            self.pipe.send_bytes(question)
            answer = self.pipe.recv_bytes()
        except (EOFError, OSError):
            self.process.join()
            raise BrokenExecutor(_ending(self.process.exitcode or 0)) from None
        result, error = pickle.loads(answer)
        if error is not None:
            raise error
        return result


def _ending(code: int) -> str:
    """Say how a process ended. A negative code is the signal that ended it."""
    if code == -9:
        return "killed, perhaps for lack of memory"
    return f"exit code {code}" if code >= 0 else (signal.strsignal(-code) or f"signal {-code}").lower()


class Processes:
    """Up to `capacity` workers. Each is started when it is first needed, and replaced if it dies."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._latest: dict[_Worker, Future[Any] | None] = {}  # each worker's job
        self._waiters = ThreadPoolExecutor(capacity)  # a thread for each busy worker, which waits on its pipe

    def submit(self, work: Callable[[], Any]) -> Future[Any]:
        """Start `work` on a free worker. The caller keeps within `capacity`."""
        worker = self._free_worker()
        future = self._latest[worker] = self._waiters.submit(worker.run, work)
        return future

    def _free_worker(self) -> _Worker:
        for worker in [worker for worker, future in self._latest.items() if not future or future.done()]:
            if worker.process.is_alive():
                return worker
            worker.pipe.close()
            del self._latest[worker]
        worker = _Worker()
        self._latest[worker] = None
        return worker

    def close(self) -> None:
        """End every worker, busy or not."""
        for worker in self._latest:
            worker.process.terminate()
        self._waiters.shutdown()
        for worker in self._latest:
            worker.process.join()
            worker.pipe.close()


@contextmanager
def start(workers: int) -> Iterator[Processes]:
    """Yield so many worker processes, which share the cores between them."""
    saved = {name: os.environ.get(name) for name in _THREAD_SETTINGS}
    os.environ.update(dict.fromkeys(_THREAD_SETTINGS, str(max(thread_count() // workers, 1))))
    try:
        with closing(Processes(workers)) as pool:
            yield pool
    finally:
        for name, value in saved.items():
            os.environ.pop(name) if value is None else os.environ.update({name: value})
