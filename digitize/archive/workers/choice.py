"""What all kinds of workers offer, and the choice among them."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Protocol, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


class Workers(Protocol):
    @property
    def count(self) -> int: ...

    def run(
        self, work: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[tuple[Task, Result | None]]:
        """Each task with its result, as they finish. None stands for a task that keeps killing its worker."""


class ThisProcess:
    count = 1

    def run(
        self, work: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[tuple[Task, Result | None]]:
        return ((task, work(task)) for task in tasks)


def open_workers(jobs: int | None, scheduler: str | None) -> AbstractContextManager[Workers]:
    if scheduler is not None:
        from digitize.archive.workers.cluster import Cluster

        return Cluster(scheduler)
    jobs = jobs or usable_cores()
    if jobs == 1:
        return nullcontext(ThisProcess())
    from digitize.archive.workers.processes import Processes

    return Processes(jobs)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
