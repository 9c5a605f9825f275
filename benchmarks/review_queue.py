"""How the workbench answers in a large archive: python benchmarks/review_queue.py [COUNT]."""

import asyncio
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from fastapi import FastAPI
from PIL import Image

from analysis import load_weights
from digitize.archive.batch.run import digitize_paths
from digitize.archive.stored import layout
from digitize.archive.stored.record import load_record
from digitize.archive.stored.summary import write_summary
from digitize.reader.common.options import Options
from digitize.simulate import draw_strip, lifelike
from digitize.workbench.app import build_app
from digitize.workbench.review.desk import Desk
from stencils.paper import load_paper


def build_archive(root: Path, count: int) -> Path:
    """One digitized strip, linked under `count` names."""
    scan, out = root / "strip.png", root / "out"
    Image.fromarray(draw_strip(lifelike(600, 1), load_paper("50-210"), 2, px_per_mm=8).pixels).save(scan)
    digitize_paths([scan], out, options=Options(speed_cm_min=2))
    for number in range(1, count):
        shutil.copytree(out / "strip", out / f"strip {number}", copy_function=os.link)
    write_summary(out)
    return out


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def asking(app: FastAPI, address: str) -> Callable[[], None]:
    """A whole request, with its JSON, but without the network."""
    path, _, query = address.partition("?")

    async def receive() -> dict[str, object]:
        return {"type": "http.request"}

    async def send(message: dict[str, object]) -> None:
        assert message.get("status", 200) == 200

    scope = {"type": "http", "method": "GET", "path": path, "query_string": query.encode(), "headers": []}
    return lambda: asyncio.run(app(dict(scope), receive, send))


def main(count: int) -> None:
    with tempfile.TemporaryDirectory() as root:
        out = build_archive(Path(root), count)
        desk, app = Desk(out), build_app(out, "", load_weights())
        revision = desk.open("strip").revision
        records = seconds(lambda: [load_record(folder)["status"] for folder in layout.recording_folders(out)])
        print(f"{count} recordings; opening every record takes {records:.2f} s of one core")
        for name, work in (
            ("the first overview", asking(app, "/api/overview")),
            ("the next, sorted", asking(app, "/api/overview?sort=patient&page=9")),
            ("a search", asking(app, "/api/overview?search=strip+77")),
            ("the review queue", asking(app, "/api/queue")),
            ("a save", lambda: desk.save("strip", revision, lambda opened: opened.conclusion.corrections)),
        ):
            taken = seconds(work)
            print(f"{name}: {taken:.2f} s, {taken / records:.2f} times that")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
