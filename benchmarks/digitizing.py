"""What digitizing costs, beside Pillow's decoding and beside the first release.

    python benchmarks/digitizing.py [pages] [start] [workers] [growth] [--keep FOLDER]

Prints Markdown tables. Run it in a clone, on a quiet Linux or macOS machine with two cores or more.
`pages` reads the JPEGs in FOLDER/exposure and FOLDER/flatbed, which it draws if they are not there.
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

ROOT = Path(__file__).parents[1]
RELEASE = "5d9c2bc"
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")
# A stage is a function, named where its caller looks it up. Time in none of them counts as "other".
STAGES = {
    "load": "digitize.archive.batch.tasks:load_page",
    "stencil": "digitize.reader.reading:calibrate_stencil",
    "grid": "digitize.reader.reading:calibrate_grid",
    "print": "digitize.reader.reading:read_print",
    "pens": "digitize.reader.reading:read_pens",
    "overlay": "digitize.archive.batch.tasks:make_backdrop",
    "join and write": "digitize.archive.batch.tasks:draft_recording",
}
SPEED_CM_MIN = 2
# The release and this version take turns, so that a change in the machine's pace meets both.
TURNS, REPEATS = 5, 3
WORKERS_BATCH = 150
FILM = 450


def measure(inputs, repeats, manifest=None, warm_up=None, stages=STAGES):
    """Runs in a process of its own, so that the peak memory is this input's. Times are CPU seconds."""
    from PIL import Image

    from digitize import Options, digitize_paths

    if stages:  # As the command does. The release has neither this nor the same stages.
        importlib.import_module("digitize.archive.workers.tuning").take_process()
    spent = Counter()

    def timed(stage, function):
        def call(*arguments, **options):
            began = time.process_time()
            try:
                return function(*arguments, **options)
            finally:
                spent[stage] += time.process_time() - began

        return call

    for stage, place in stages.items():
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


def measured(inputs, repeats=1, code=ROOT, **more):
    arguments = json.dumps({"inputs": inputs, "repeats": repeats, **more}, default=str)
    return json.loads(python(__file__, "--measure", arguments, PYTHONPATH=code))


def release(kept):
    """Its code, from this clone's history. It runs on the libraries that are installed here."""
    folder = kept / RELEASE
    if not folder.exists():
        subprocess.run(["git", "archive", "-o", f"{folder}.zip", RELEASE], cwd=ROOT, check=True)
        shutil.unpack_archive(f"{folder}.zip", folder)
    return folder


def python(*arguments, **settings):
    call = [sys.executable, "-P", *map(str, arguments)]
    # The release would let ONNX Runtime report. An install has its bytecode, so these runs may write it.
    environment = os.environ | ONE_THREAD | {"ORT_DISABLE_TELEMETRY": "1", "PYTHONDONTWRITEBYTECODE": ""}
    environment |= {name: str(value) for name, value in settings.items()}
    return subprocess.run(call, check=True, stdout=subprocess.PIPE, env=environment).stdout


def wall_s(*arguments, **settings):
    began = time.perf_counter()
    python("-m", "digitize", *arguments, **settings)
    return time.perf_counter() - began


def pictures(kept, kind):
    """Drawn in another process, since a child's peak memory starts at its parent's."""
    if not (kept / kind).exists():
        draft = Path(tempfile.mkdtemp(dir=kept))
        python(Path(__file__).with_name("pictures.py"), kind, draft, PYTHONPATH=ROOT)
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


def beside_release(kept, inputs):
    turns = [
        (measured(inputs, REPEATS), measured(inputs, REPEATS, release(kept), stages={})) for _ in range(TURNS)
    ]
    result = {name: statistics.median(now[name] for now, _ in turns) for name in turns[0][0]}
    return result | {
        "release": statistics.median(then["total"] for _, then in turns),
        "share": statistics.median(now["total"] / then["total"] for now, then in turns),
    }


def pages(kept):
    results = [beside_release(kept, pictures(kept, kind)) for kind in ("exposure", "flatbed")]
    rows = [["megapixels", *(f"{r['megapixels']:.1f}" for r in results)]]
    rows += [
        [f"{stage}, ms", *(f"{1000 * r[stage]:.0f}" for r in results)]
        for stage in (*STAGES, "other", "total", "release", "Pillow")
    ]
    rows.append(["total over the release's", *(f"{r['share']:.2f}" for r in results)])
    rows.append(["total over Pillow's", *(f"{r['total'] / r['Pillow']:.1f}" for r in results)])
    rows.append(["peak memory, MB", *(f"{r['peak_mb']:.0f}" for r in results)])
    rows.append(["core hours for a million", *(f"{r['total'] * 1e6 / 3600:.0f}" for r in results)])
    table(["per page", "stencil exposure", "flatbed page"], rows)


def start(kept):
    """The whole command on one small page, so nearly all of it is the start."""
    page, codes = ROOT / "samples/scans/SIM-005.png", (ROOT, release(kept))
    with tempfile.TemporaryDirectory() as scratch:

        def run_s(code, *options):
            out = tempfile.mkdtemp(dir=scratch)
            cache = Path(scratch, code.name)
            return wall_s("digitize", page, "-o", out, *options, PYTHONPATH=code, NUMBA_CACHE_DIR=cache)

        for code in codes:
            python("-m", "compileall", "-q", *(code / name for name in ("analysis", "digitize", "stencils")))
        seconds = {"first run after installing": [[run_s(code) for code in codes]]}
        for name, options in ("a later run", ()), ("a later run with `--jobs 1`", ("--jobs", 1)):
            seconds[name] = [[run_s(code, *options) for code in codes] for _ in range(2 * TURNS)]
    rows = []
    for name, turns in seconds.items():
        now_s, then_s = map(statistics.median, zip(*turns, strict=True))
        rows.append([name, f"{now_s:.1f}", f"{then_s:.1f}", f"{now_s / then_s:.2f}"])
    table(["one small page", "seconds", "the release", "ratio"], rows)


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
        "strip of 1 m, and of 10 m": [measured([path], warm_up=page) for path in pictures(kept, "long")],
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
    parts = {part.__name__: part for part in (pages, start, workers, growth)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", help="pages, start, workers or growth; all if none is given")
    parser.add_argument("--keep", type=Path, help="keep the simulated pictures here for the next run")
    parser.add_argument("--measure", type=json.loads, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        print(json.dumps(measure(**arguments.measure)))
        return
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    print(
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, "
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
