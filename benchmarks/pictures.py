"""The pictures that benchmarks/digitizing.py reads, from the simulator."""

import io
import sys
from pathlib import Path

from PIL import Image
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from digitize.simulate import draw_strip, lifelike
from digitize.simulate.cases import simulate_case
from digitize.simulate.exposure import simulate_exposures
from stencils.paper import load_paper

SPEED_CM_MIN = 2
PAGE_S = 810
PDF_PAGES = 100
PDF_DPI = 200
# Makes an exposure about 8.6 megapixels.
EXPOSURE_PX_PER_MM = 11.7


def save(picture, target):
    Image.fromarray(picture.pixels).save(target, format="JPEG", quality=90)
    return target


def scan(seed, duration_s, dpi=300):
    paper = load_paper("50-210")
    return simulate_case(
        "flatbed", seed, speed=SPEED_CM_MIN, dpi=dpi, duration_s=duration_s, paper=paper
    ).pictures[0]


def write_pdf(path, pages):
    canvas = Canvas(str(path))
    for content in pages:
        image = ImageReader(io.BytesIO(content))
        size_pt = [side * 72 / PDF_DPI for side in image.getSize()]
        canvas.setPageSize(size_pt)
        canvas.drawImage(image, 0, 0, *size_pt)
        canvas.showPage()
    canvas.save()


def draw(kind, folder):
    if kind == "exposure":
        case = simulate_exposures("photo", 1, exposures=3, px_per_mm=EXPOSURE_PX_PER_MM)
        for number, picture in enumerate(case.pictures):
            save(picture, folder / f"{number}.jpg")
    elif kind == "flatbed":
        for seed in range(3):
            save(scan(seed, PAGE_S), folder / f"{seed}.jpg")
    elif kind == "long":
        for metres in 1, 10:
            signals = lifelike(metres * 6000 / SPEED_CM_MIN, metres)
            pixels = draw_strip(signals, load_paper("50-210"), SPEED_CM_MIN).pixels
            Image.fromarray(pixels).save(folder / f"{metres:02}.png", compress_level=1)
    else:
        pages = [save(scan(seed, PAGE_S, PDF_DPI), io.BytesIO()).getvalue() for seed in range(10)]
        write_pdf(folder / "10.pdf", pages)
        write_pdf(folder / "100.pdf", pages * (PDF_PAGES // len(pages)))


if __name__ == "__main__":
    draw(sys.argv[1], Path(sys.argv[2]))
