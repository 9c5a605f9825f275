import re
import runpy
from pathlib import Path

from digitize.archive.stored import format1
from digitize.reader.common.doubt import REASONS, Doubt, worst_first

ROOT = Path(__file__).parents[3]


def test_the_manual_lists_the_catalogue(capsys):
    runpy.run_path(str(ROOT / ".ci/write_reasons.py"))
    assert (ROOT / "docs/reasons.md").read_text(encoding="utf-8") == capsys.readouterr().out, (
        "run `make docs`"
    )


def test_every_doubt_is_made_from_the_catalogue_and_every_code_is_used():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "digitize").rglob("*.py"))
    assert set(re.findall(r'Doubt\.of\(\s*"([^"]+)"', source)) <= REASONS.keys()
    assert not re.findall(r'\bDoubt\(\s*f?"', source)
    assert [code for code in REASONS if f'"{code}"' not in source] == []


def test_the_worst_doubt_comes_first_and_none_twice():
    late, early = (Doubt.of("faint", name="heart-rate").during(at, at + 40) for at in (600, 60))
    lost = Doubt.of("unread", cause="it is cut short")
    assert worst_first([late, early, lost, late]) == (lost, early, late)


def test_doubts_of_format_1_get_their_codes():
    texts = {
        "at 60 dpi the picture is too coarse to show short-term variation": "coarse",
        "at 1 cm/min and 90 dpi about 9% of the heart rate's short-term variation is lost": "variation-lost",
        "it was read at 2 cm/min as asked, but 1 cm/min is printed on it": "speed-conflict",
        "the left dot at 50 bpm is missing, so that scale is unchecked": "stencil-dots",
    }
    assert {text: format1.code_of(text) for text in texts} == texts
