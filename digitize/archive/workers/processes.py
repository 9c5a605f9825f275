"""Worker processes on this machine.

The standard library's pool gives up all its tasks when one worker dies, and cannot say whose it was. Here
each worker has a pipe of its own: a death costs one task one more try, and a worker ends with its pipe.
"""

import os
import pickle
import pkgutil
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, Self

from digitize.archive.workers.choice import Result, Task
from digitize.archive.workers.tuning import ONE_THREAD, loading, take_process

_TRIES = 2
_START = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); from {} import serve; serve()"
_started_early: list["subprocess.Popen[bytes]"] = []


class Processes:
    """Workers start when there is work for them."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._threads = ThreadPoolExecutor(count)
        self._idle: list[subprocess.Popen[bytes]] = []
        self._all: list[subprocess.Popen[bytes]] = []
        self._guard = threading.Lock()
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._guard:
            self._closed = True
            for process in self._all:
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._all:
            _reap(process)

    def run(
        self, work: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[tuple[Task, Result | None]]:
        waiting = iter(tasks)
        running: dict[Future[Any], Task] = {}
        while True:
            for task in islice(waiting, 2 * self.count - len(running)):
                running[self._threads.submit(self._call, work, task)] = task
            if not running:
                return
            # With a timeout, as Windows lets no Ctrl-C into an endless wait.
            for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()

    def _call(self, work: Callable[[Task], Result], task: Task) -> Any:
        for _ in range(_TRIES):
            with self._guard:
                if self._closed:
                    break
                process = self._take()
            assert process.stdin is not None and process.stdout is not None
            try:
                pickle.dump((work, task), process.stdin)
                process.stdin.flush()
                result, error = pickle.load(process.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                _reap(process)
                continue
            with self._guard:
                self._idle.append(process)
            if error is not None:
                raise error
            return result
        return None

    def _take(self) -> "subprocess.Popen[bytes]":
        while self._idle:
            if (process := self._idle.pop()).poll() is None:
                return process
        process = _started_early.pop() if _started_early else _start()
        self._all.append(process)
        return process


@contextmanager
def head_start(prepare: str) -> Iterator[None]:
    """Start the first worker now, to call `prepare` ("module:function") while this process still imports."""
    _started_early.append(_start(prepare))
    try:
        yield
    finally:
        while _started_early:
            _reap(_started_early.pop())


def _start(*prepare: str) -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _START.format(__name__), *prepare],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,  # Ctrl-C is for the main process to answer.
    )


def _reap(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.wait()
    for pipe in process.stdin, process.stdout:
        with suppress(OSError):
            if pipe is not None:
                pipe.close()


def serve() -> None:
    """A worker's life: answer tasks until the main process is gone."""
    take_process()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not get among the answers.
    # What fails here fails again in a task, which can report it.
    with suppress(Exception), loading():
        for prepare in sys.argv[1:]:
            pkgutil.resolve_name(prepare)()
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        while True:
            work, task = pickle.load(sys.stdin.buffer)
            answer: tuple[object, Exception | None]
            try:
                answer = work(task), None
            except Exception as error:
                answer = None, error
            pickle.dump(answer, answers)
            answers.flush()
    os._exit(0)  # Nobody is left to take what the pipe still holds.
