import pytest

from digitize.reader.common.options import Options
from digitize.reader.common.page import Page
from digitize.reader.reading import read_page
from digitize.reader.recording import join_recording
from digitize.simulate import Style, draw_strip, lifelike
from stencils.paper import load_paper


@pytest.fixture(scope="session")
def draw_sheet():
    """A short strip at 200 dpi with a calm labour on it, unless told otherwise."""

    def draw(signals=None, *, paper="50-210", speed=2, px_per_mm=8, start_mm=17, **style):
        signals = signals or lifelike(900 / speed, 1, wildness=0, movements=False)
        paper = load_paper(paper) if isinstance(paper, str) else paper
        return draw_strip(signals, paper, speed, Style(**style), px_per_mm, start_mm=start_mm)

    return draw


@pytest.fixture(scope="session")
def read_pictures():
    """Pictures, or bare pixels, through the whole reader as one recording."""

    def read(*pictures, speed=2, **options):
        pages = [Page(getattr(p, "pixels", p), f"page {k + 1}") for k, p in enumerate(pictures)]
        return join_recording([read_page(page, Options(speed_cm_min=speed, **options)) for page in pages])

    return read
