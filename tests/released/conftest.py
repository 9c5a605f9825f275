import json
import os
import shutil
from pathlib import Path

import pytest

ARCHIVE = Path(__file__).with_name("archive")
SAMPLES = Path(__file__).parents[2] / "samples/scans"


def unpack(root):
    """The archive as the release would have left it in `root`; see make_archive.py."""
    shutil.copytree(ARCHIVE, root, dirs_exist_ok=True)
    for place, sample in json.loads((root / "scans.json").read_bytes()).items():
        (root / place).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(SAMPLES / sample, root / place)
    for file in [*root.glob("out/*.csv"), *root.glob("out/*/record.json")]:
        file.write_bytes(file.read_bytes().replace(b"/archive", root.as_posix().encode()))
    for file in root.glob("out/*/record.json"):
        for page in json.loads(file.read_bytes())["pages"]:
            cache = root / "out/.ctg/pages" / page["key"][:2]
            cache.mkdir(parents=True, exist_ok=True)
            os.link(file.parent / page["reading"], cache / f"{page['key']}.npz")
            os.link(file.parent / page["overlay"], cache / f"{page['key']}.jpg")
    return root


@pytest.fixture
def released(tmp_path):
    """The release's `out`, `study` and `validation`, beside the scans and files that they came from."""
    return unpack(tmp_path.resolve())
