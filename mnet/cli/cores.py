"""An executor that turns to the other cores only once a job has proved long enough to repay them."""

import os
import signal
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from typing import Any, TypeVar

#: Seconds of work before workers are started: about as much again is needed to repay their start.
_PATIENCE = 3.0
#: Each worker holds a factorisation of its own, which for a hard body takes gigabytes.
_MOST_WORKERS = 4
_CHUNKS_PER_WORKER = 4

Result = TypeVar("Result")


class Cores(Executor):
    """Runs jobs in processes and not in threads, since SciPy's BLAS calls hold the interpreter's lock."""

    def __init__(self) -> None:
        usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self._workers = min(usable or 1, _MOST_WORKERS)
        self._spent = 0.0
        self._pool: Executor | None = None

    def map(
        self,
        fn: Callable[..., Result],
        *iterables: Iterable[Any],
        timeout: float | None = None,
        chunksize: int = 1,
    ) -> Iterator[Result]:
        jobs = list(zip(*iterables, strict=True))
        for done, job in enumerate(jobs):
            left = len(jobs) - done
            if left > 1 and self._spent >= _PATIENCE and (pool := self._started()):
                size = max(chunksize, left // (_CHUNKS_PER_WORKER * self._workers))
                yield from pool.map(fn, *zip(*jobs[done:], strict=True), timeout=timeout, chunksize=size)
                return
            start = time.perf_counter()
            result = fn(*job)
            self._spent += time.perf_counter() - start
            yield result

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Stop the workers.

        Whatever still runs belongs to a job that failed or was interrupted, so it is not waited for.
        """
        if self._pool:
            from multiprocessing import active_children

            for worker in active_children():
                worker.terminate()
            self._pool.shutdown(wait, cancel_futures=True)

    def _started(self) -> Executor | None:
        if self._pool is None and self._workers > 1:
            from concurrent.futures import ProcessPoolExecutor
            from multiprocessing import get_context

            try:
                self._pool = ProcessPoolExecutor(self._workers, get_context("spawn"), _serve)
            except (OSError, NotImplementedError):  # some containers have no semaphores
                self._workers = 1
        return self._pool


def _serve() -> None:
    """Make a worker leave Ctrl-C to the command, and not outlive it."""
    from multiprocessing import parent_process
    from threading import Thread

    def end_with_parent() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=end_with_parent, daemon=True).start()
