"""The same tasks on Dask distributed, over a file system that all machines share."""

import logging
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass
from itertools import islice
from typing import Any, Self

from analysis.common.errors import CtgError, UsageError
from digitize.archive.stored.keys import program_digest
from digitize.archive.workers.choice import Result, Task

_CONNECT_S = 15
# Enough waiting tasks to hide the network's delay and to feed workers that join late.
_TASKS_PER_THREAD, _LEAST_TASKS = 4, 64


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise UsageError('--scheduler needs Dask; run `pip install "dask[distributed]"`') from None
        self._address = address
        # Dask warns of each result that died with its worker, although it then makes it again.
        logging.getLogger("distributed.client").setLevel(logging.ERROR)
        try:
            self._client = Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError):
            raise UsageError(f"{address}: no Dask scheduler answers there; check the address") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        # Closing while it looks for a lost scheduler makes Dask log a traceback.
        disabled = logging.root.manager.disable
        logging.disable(logging.ERROR)
        try:
            self._client.close()
        finally:
            logging.disable(disabled)

    @property
    def count(self) -> int:
        try:
            return int(sum(self._client.nthreads().values()))
        except (OSError, RuntimeError) as error:
            raise self._lost() from error

    def run(
        self, work: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[tuple[Task, Result | None]]:
        from distributed import KilledWorker, as_completed

        waiting = iter(tasks)
        running: dict[str, Task] = {}
        finished = as_completed(loop=self._client.loop)
        window = max(_LEAST_TASKS, _TASKS_PER_THREAD * self.count)
        while True:
            if self._client.status != "running":
                raise self._lost()
            for task in islice(waiting, window - len(running)):
                # Wrapped, or Dask would take the task's tuples and dataclasses apart.
                future = self._client.submit(
                    _Call(work, task, program_digest()), key=work.__name__ + _unique()
                )
                running[future.key] = task
                finished.add(future)
            if not running:
                return
            future = next(finished)
            try:
                result = future.result()
            except KilledWorker:
                result = None
            except (CancelledError, OSError) as error:
                raise self._lost() from error
            except ImportError as error:
                raise CtgError(
                    f"{self._address}: a worker lacks {error.name}; install ctg-digitize there"
                ) from error
            yield running.pop(future.key), result

    def _lost(self) -> CtgError:
        return CtgError(
            f"{self._address}: the scheduler is gone; start it and run again: finished pages are kept"
        )


def _unique() -> str:
    return f"-{uuid.uuid4().hex}"


@dataclass(frozen=True)
class _Call:
    work: Callable[[Any], Any]
    task: Any
    program: str

    def __call__(self) -> Any:
        if self.program != program_digest():
            raise CtgError("a worker has another version of ctg-digitize; install the same on every machine")
        return self.work(self.task)
