"""Runs jobs in processes on this machine.

The workers are fresh interpreters that never import the caller's script, so it needs no main
guard. Unlike in the standard pools, the death of one costs nothing but its own run.
"""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from threading import Thread
from typing import Any, Final

import cloudpickle

from loadweave.des.errors import InputError
from loadweave.loads.kind import KINDS
from loadweave.protocols.base import PROTOCOLS
from loadweave.studies.job import Job, Outcome, Workers, lost

ONE_THREAD: Final = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_START: Final = (
    "import sys; sys.path[:] = sys.argv[1:]; from loadweave.studies.worker import serve; serve()"
)
_ENCODING: Final = f"-Xutf8={sys.flags.utf8_mode}"
"""A worker must spell a file's name in the same bytes as the coordinator."""


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool:
    """Keeps idle workers from one sweep for the next, so that each pays for its imports once."""

    def __init__(self) -> None:
        self.idle: list[_Worker] = []
        self.news: SimpleQueue[tuple[_Worker, Any]] = SimpleQueue()

    def close(self) -> None:
        while self.idle:
            self.idle.pop().stop()


def local_workers(count: int, pool: Pool | None = None) -> Workers:
    """Without a `pool`, a worker ends as soon as there is no job left for it."""
    return partial(_work, count, pool)


def _work(
    count: int, pool: Pool | None, jobs: Iterable[Job], files: Collection[str]
) -> Iterator[Outcome]:
    waiting, spare = iter(jobs), pool or Pool()
    workers: list[_Worker] = []

    def hire(job: Job | None, again: bool = False) -> None:
        if job:
            workers.append(spare.idle.pop() if spare.idle and not again else _Worker(spare.news))
            workers[-1].give(job, again)

    try:
        for _ in range(count):
            hire(next(waiting, None))
        while workers:
            worker, message = spare.news.get()
            if worker in spare.idle:  # Its only news can be its death.
                spare.idle.remove(worker)
                worker.stop()
            if worker not in workers:
                continue
            if message == "begun":
                worker.begun = True
            elif message:
                worker.job, worker.again = worker.job.after(1), False
                if not worker.job.cells:
                    if job := next(waiting, None):
                        worker.give(job)
                    else:
                        workers.remove(worker)
                        spare.idle.append(worker)
                        if not pool:
                            spare.close()
                yield message
            else:
                cause, job = worker.cause_of_death(), worker.job
                workers.remove(worker)
                # The first death may be none of the run's doing, so it gets a second try.
                if not worker.again:
                    hire(job, again=True)
                elif not worker.begun:
                    raise InputError(f"cannot start the runs: {cause}")
                else:
                    yield lost(job, cause)[0]
                    hire(job.after(1) if job.cells[1:] else next(waiting, None))
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    def __init__(self, news: "SimpleQueue[tuple[_Worker, Any]]") -> None:
        try:
            # In a session of its own, it is spared the Ctrl-C that is meant for the coordinator.
            self._process = subprocess.Popen(
                [sys.executable, _ENCODING, "-c", _START, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | ONE_THREAD,
                start_new_session=True,
            )
        except OSError as error:
            raise InputError(f"cannot start a worker: {error.strerror}; use fewer jobs") from None
        self.begun = False
        self._taught: set[type] = set()
        Thread(target=self._listen, args=(news,), daemon=True).start()

    def give(self, job: Job, again: bool = False) -> None:
        self.job, self.again = job, again
        request = pickle.dumps((self._untaught(job), job))
        assert self._process.stdin
        with suppress(OSError):  # Its death is reported by `_listen`.
            self._process.stdin.write(request)
            self._process.stdin.flush()

    def cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout=5)
        self.stop()
        if (status := self._process.returncode) >= 0:
            return f"the worker exited with status {status}"
        hint = "; it may have run out of memory" if -status == signal.SIGKILL else ""
        return f"the worker was ended by signal {-status} ({signal.strsignal(-status)}){hint}"

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()

    def _listen(self, news: "SimpleQueue[tuple[_Worker, Any]]") -> None:
        assert self._process.stdout
        with self._process.stdout as replies, suppress(Exception):
            while True:
                news.put((self, pickle.load(replies)))
        news.put((self, None))

    def _untaught(self, job: Job) -> bytes:
        """Classes from the caller's script or notebook, which no `plugins` key leads to."""

        def new(classes: Mapping[str, Any], names: Iterable[str]) -> dict[str, type]:
            return {
                name: classes[name]
                for name in names
                if classes[name] not in self._taught
                and not classes[name].__module__.startswith(("loadweave.", "loadweave_plugin_"))
            }

        protocols = new(PROTOCOLS, (table["protocol"]["name"] for table in job.tables))
        kinds = new(KINDS, (g["kind"] for table in job.tables for g in table["fleet"].values()))
        self._taught.update(protocols.values(), kinds.values())
        try:
            return bytes(cloudpickle.dumps((protocols, kinds))) if protocols or kinds else b""
        except Exception as error:
            raise InputError(
                f"cannot send {', '.join(protocols | kinds)} to a worker: {error}; "
                "put the class in a file, and name that under plugins"
            ) from None
