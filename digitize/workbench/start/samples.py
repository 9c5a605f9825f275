"""Simulated scans to try the workbench on."""

from pathlib import Path

from digitize.workbench.work.tasks import Task

_KINDS = ("flatbed", "phone", "restart", "faded", "lowres", "thermal")
_FOLDER = "CTG samples (simulated)"


def draw_samples(place: Path, task: Task) -> Path:
    """Returns the folder of the scans. Their made-up outcomes lie beside it."""
    from digitize.simulate.dataset import write_dataset

    folder = place / _FOLDER
    if not (folder / "outcomes.csv").exists():
        task.progress(0, len(_KINDS))
        for done, _ in enumerate(write_dataset(folder, _KINDS, len(_KINDS), seed=0, severity=0.3), 1):
            task.progress(done, len(_KINDS))
    return folder / "scans"
