"""One output folder while it is open, with all that is going on in it."""

from pathlib import Path

from analysis import Weights
from digitize.workbench.overview.catalogue import Catalogue
from digitize.workbench.review.desk import Desk
from digitize.workbench.work.reading import Reading
from digitize.workbench.work.tasks import Tasks


class Bench:
    def __init__(
        self, out: Path, reviewer: str, weights: Weights, *, jobs: int | None = None, home: str | None = None
    ) -> None:
        """`home` is the start page's address from here, if there is one."""
        self.out, self.reviewer, self.weights, self.home = out.resolve(), reviewer, weights, home
        self.jobs = jobs
        self.desk, self.catalogue = Desk(self.out), Catalogue(self.out)
        self.reading, self.tasks = Reading(self.out, jobs), Tasks()
