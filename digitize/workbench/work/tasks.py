"""Work that the page waits for, one piece at a time. It goes on when the browser is closed."""

import threading
import traceback
from collections.abc import Callable
from typing import Any

from analysis.common.errors import CtgError
from digitize.archive.batch.outcome import Listener
from digitize.workbench.web import ConflictError, UnknownError

View = dict[str, Any]


class Task(Listener):
    def __init__(self, number: int, title: str) -> None:
        self.view: View = {"number": number, "title": title, "done": 0, "total": 0, "ended": False}

    def progress(self, files_done: float, files: int) -> None:
        self.view = self.view | {"done": files_done, "total": files}

    def run(self, work: Callable[["Task"], View]) -> None:
        end: View
        try:
            end = {"result": work(self)}
        except Exception as error:
            end = {"error": explain(error)}
        self.view = self.view | end | {"ended": True}


class Tasks:
    def __init__(self) -> None:
        self._all: list[Task] = []
        self._lock = threading.Lock()

    def start(self, title: str, work: Callable[[Task], View]) -> View:
        with self._lock:
            if running := self.running:
                raise ConflictError(f"“{running['title']}” is still going on; try again when it has ended")
            task = Task(len(self._all), title)
            self._all.append(task)
        threading.Thread(target=task.run, args=(work,), daemon=True).start()
        return task.view

    @property
    def running(self) -> View | None:
        return next((task.view for task in self._all[-1:] if not task.view["ended"]), None)

    def view(self, number: int) -> View:
        if not 0 <= number < len(self._all):
            raise UnknownError("there is no such task")
        return self._all[number].view


def explain(error: Exception) -> str:
    """For the page. A fault of our own also goes to the console, with its traceback."""
    if isinstance(error, CtgError):
        return str(error)
    if isinstance(error, OSError):
        return ": ".join(map(str, filter(None, (error.filename, error.strerror or error))))
    traceback.print_exception(error)
    return f"the program met a fault of its own ({type(error).__name__}); please report it"
