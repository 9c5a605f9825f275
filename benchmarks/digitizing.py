"""What digitizing costs: by stage beside Pillow's decoding, on two workers, and as the input grows.

    python benchmarks/digitizing.py [pages] [workers] [growth] [--keep FOLDER]

Prints Markdown tables. Run it on a quiet Linux or macOS machine with two cores or more.
"""

import argparse
import importlib
import json
import os
import platform
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from digitize.archive.workers.choice import usable_cores
from digitize.archive.workers.tuning import ONE_THREAD

# A stage is a function, named where its caller looks it up. Time in none of them counts as "other".
STAGES = {
    "load": "digitize.archive.batch.tasks:load_page",
    "stencil": "digitize.reader.reading:calibrate_stencil",
    "grid": "digitize.reader.reading:calibrate_grid",
    "print": "digitize.reader.reading:read_print",
    "pens": "digitize.reader.reading:follow_pens",
    "overlay": "digitize.archive.batch.tasks:make_backdrop",
    "join and write": "digitize.archive.batch.tasks:draft_recording",
}
SPEED_CM_MIN = 2
REPEATS = 5
WORKERS_BATCH = 150
FILM = 450


def measure(inputs, repeats, manifest=None, warm_up=None):
    """Runs in a process of its own, so that the peak memory is this input's. Times are CPU seconds."""
    from PIL import Image

    from digitize.archive.batch.run import digitize_paths
    from digitize.reader.common.options import Options

    spent = Counter()

    def timed(stage, function):
        def call(*arguments, **options):
            began = time.process_time()
            try:
                return function(*arguments, **options)
            finally:
                spent[stage] += time.process_time() - began

        return call

    for stage, place in STAGES.items():
        module, name = importlib.import_module(place.split(":")[0]), place.split(":")[1]
        setattr(module, name, timed(stage, getattr(module, name)))

    def digitize(paths, manifest=None):
        with tempfile.TemporaryDirectory() as out:
            options = Options(speed_cm_min=SPEED_CM_MIN)
            outcomes = timed("total", digitize_paths)(paths, out, options=options, manifest=manifest)
            pages = [
                page
                for each in outcomes
                for page in json.loads((each.folder / "record.json").read_bytes())["pages"]
            ]
        if unread := [page for page in pages if not page["strips"]]:
            sys.exit(f"{unread[0]['label']} was not read, so its time would mean nothing")
        return len(pages)

    def decode(path):
        with Image.open(path) as image:
            image.load()
            return image.width * image.height / 1e6

    digitize([warm_up or inputs[0]])  # Imports, compiles and loads the networks.
    rounds = []
    for _ in range(repeats):
        spent.clear()
        sizes = [timed("Pillow", decode)(path) for path in inputs if path.endswith(".jpg")]
        pages = digitize(inputs, manifest)
        spent["other"] = spent["total"] - sum(spent[stage] for stage in STAGES)
        rounds.append({stage: spent[stage] / pages for stage in (*STAGES, "other", "total", "Pillow")})
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e6 / 1024
    )
    medians = {stage: statistics.median(each[stage] for each in rounds) for stage in rounds[0]}
    return medians | {"pages": pages, "peak_mb": peak_mb, "megapixels": max(sizes, default=0)}


def measured(inputs, repeats=1, **more):
    arguments = json.dumps({"inputs": inputs, "repeats": repeats, **more}, default=str)
    return json.loads(python(__file__, "--measure", arguments))


def python(*arguments):
    call = [sys.executable, "-P", *map(str, arguments)]
    return subprocess.run(call, check=True, stdout=subprocess.PIPE, env=os.environ | ONE_THREAD).stdout


def wall_s(*arguments):
    began = time.perf_counter()
    python("-m", "digitize", *arguments)
    return time.perf_counter() - began


def pictures(kept, kind):
    """Drawn in another process, since a child's peak memory starts at its parent's."""
    if not (kept / kind).exists():
        draft = Path(tempfile.mkdtemp(dir=kept))
        python(Path(__file__).with_name("pictures.py"), kind, draft)
        draft.rename(kept / kind)
    return sorted((kept / kind).iterdir())


def film(kept, count):
    """Copies of three exposures, each with other bytes at its end, and a manifest that makes recordings."""
    folder = kept / "film"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    exposures = [path.read_bytes() for path in pictures(kept, "exposure")]
    for number in range(count):
        (folder / f"{number}.jpg").write_bytes(exposures[number % 3] + str(number).encode())
    manifest = kept / "film.csv"
    manifest.write_text("file,recording\n" + "".join(f"{n}.jpg,case-{n // 3}\n" for n in range(count)))
    return folder, manifest


def table(header, rows):
    for row in header, ["---"] * len(header), *rows:
        print("|", " | ".join(row), "|")
    print(flush=True)


def pages(kept):
    results = [measured(pictures(kept, kind), REPEATS) for kind in ("exposure", "flatbed")]
    rows = [["megapixels", *(f"{r['megapixels']:.1f}" for r in results)]]
    rows += [
        [f"{stage}, ms", *(f"{1000 * r[stage]:.0f}" for r in results)]
        for stage in (*STAGES, "other", "total", "Pillow")
    ]
    rows.append(["total over Pillow", *(f"{r['total'] / r['Pillow']:.1f}" for r in results)])
    rows.append(["peak memory, MB", *(f"{r['peak_mb']:.0f}" for r in results)])
    rows.append(["core hours for a million", *(f"{r['total'] * 1e6 / 3600:.0f}" for r in results)])
    table(["per page", "stencil exposure", "flatbed page"], rows)


def workers(kept):
    folder, manifest = film(kept, WORKERS_BATCH)
    with tempfile.TemporaryDirectory() as out:
        wall_s("digitize", folder / "0.jpg", "-o", f"{out}/warm")
        one, two, again = (
            wall_s("digitize", folder, "--manifest", manifest, "-o", f"{out}/{jobs}", "-j", jobs)
            for jobs in (1, 2, 2)
        )
    rows = [
        [f"{WORKERS_BATCH} exposures, one worker", f"{one:.1f}"],
        [f"two workers ({one / two:.2f} times as fast)", f"{two:.1f}"],
        ["again, with nothing to do", f"{again:.1f}"],
        ["`ctg --help`", f"{statistics.median(wall_s('--help') for _ in range(9)):.2f}"],
    ]
    table(["whole command", "seconds"], rows)


def growth(kept):
    page, exposure = pictures(kept, "flatbed")[0], pictures(kept, "exposure")[0]

    def of_film(count):
        folder, manifest = film(kept, count)
        return measured([folder], manifest=manifest, warm_up=exposure)

    pairs = {
        "strip of 27 cm, and of 2.7 m": [
            measured([path], 3, warm_up=page) for path in (page, *pictures(kept, "long"))
        ],
        "PDF of 10 pages, and of 100": [measured([path], warm_up=page) for path in pictures(kept, "pdf")],
        f"{FILM // 10} exposures, and {FILM}": [of_film(FILM // 10), of_film(FILM)],
    }
    rows = []
    for name, pair in pairs.items():
        small, large = (result["total"] * result["pages"] for result in pair)
        memory = " and ".join(f"{result['peak_mb']:.0f}" for result in pair)
        rows.append([name, f"{small:.1f} and {large:.1f}", f"{large / small:.1f}", memory])
    table(["input, and ten times as much", "seconds", "ratio", "peak memory, MB"], rows)


def main():
    parts = {part.__name__: part for part in (pages, workers, growth)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", help="pages, workers or growth; all if none is given")
    parser.add_argument("--keep", type=Path, help="keep the simulated pictures here for the next run")
    parser.add_argument("--measure", type=json.loads, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        print(json.dumps(measure(**arguments.measure)))
        return
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    print(
        f"{platform.system()} {platform.machine()}, {usable_cores()} cores, "
        f"Python {platform.python_version()}, load {os.getloadavg()[0]:.1f}\n"
    )
    with tempfile.TemporaryDirectory() as scratch:
        kept = arguments.keep or Path(scratch)
        kept.mkdir(parents=True, exist_ok=True)
        for name in arguments.parts or parts:
            parts[name](kept)
        shutil.rmtree(kept / "film", ignore_errors=True)


if __name__ == "__main__":
    main()
