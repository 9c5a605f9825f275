"""The archives that one server has open. Each has its own address, so no tab can reach the wrong one."""

import threading
from collections.abc import Sequence
from pathlib import Path

from fastapi import FastAPI
from starlette.routing import Mount

from analysis import Weights
from analysis.common.errors import InputError, UsageError
from digitize.archive.inputs.find import as_text
from digitize.archive.stored import layout
from digitize.archive.stored.summary import check_summary_is_ours
from digitize.workbench.app import app_of
from digitize.workbench.bench import Bench
from digitize.workbench.start import recent
from digitize.workbench.start.folders import Roots, is_archive, name_results, usual_roots
from digitize.workbench.web import new_app
from digitize.workbench.work.scans import list_scans


class House:
    def __init__(
        self, stated_roots: Sequence[Path], reviewer: str, weights: Weights, jobs: int | None
    ) -> None:
        for root in stated_roots:
            _check_folder(root)
        self.stated_roots, self.roots = stated_roots, Roots(stated_roots or usual_roots())
        self.app: FastAPI = new_app()
        self._reviewer, self._weights, self._jobs = reviewer, weights, jobs
        self._benches: dict[Path, Bench] = {}
        self._lock = threading.Lock()

    def recent(self) -> list[Path]:
        allowed = (out for out in recent.load_recent() if not self.stated_roots or self.roots.holds(out))
        return [out for out in allowed if is_archive(out)]

    def enter_given(self, folder: Path) -> str:
        """A folder from the command line is allowed wherever it lies, and so are its results."""
        _check_folder(folder)
        folder = folder.resolve()
        out = None if is_archive(folder) else Roots([*self.roots.folders, folder.parent]).results_for(folder)
        if not self.roots.holds(folder):
            self.roots.folders.append(folder)
        return self.enter(folder, out)

    def results_in(self, place: Path | None, scans: Path) -> Path:
        """`place` is an archive to add to, or a folder to make a new one in."""
        if place is None:
            return self.roots.results_for(scans)
        return place if is_archive(place) else place / name_results(scans)

    def enter(self, folder: Path, out: Path | None = None) -> str:
        """Open an archive, or a folder of scans whose results go to `out`. Returns the address from here."""
        if out is None:
            self._open(folder).reading.take_up()
        else:
            if not list_scans(folder, out):
                raise UsageError(
                    f"{as_text(folder)} holds no pictures or PDFs; choose the folder of your scans"
                )
            if folder.is_relative_to(out) or layout.is_recording(folder):
                raise InputError(f"{as_text(folder)} lies among results; choose the folder of your scans")
            check_summary_is_ours(out)
            self._open(out).reading.add(folder)
        out = (out or folder).resolve()
        recent.remember(out)
        return f"archives/{list(self._benches).index(out)}/archive.html"

    def close(self) -> None:
        for bench in self._benches.values():
            bench.reading.close()

    def _open(self, out: Path) -> Bench:
        with self._lock:
            if (out := out.resolve()) not in self._benches:
                bench = Bench(out, self._reviewer, self._weights, jobs=self._jobs, home="../../start.html")
                self.app.router.routes.insert(0, Mount(f"/archives/{len(self._benches)}", app_of(bench)))
                self._benches[out] = bench
            return self._benches[out]


def _check_folder(folder: Path) -> None:
    if not folder.is_dir():
        raise UsageError(f"{as_text(folder)}: no such folder")
