"""How large a file may be. Both limits are checked before anything is decoded."""

from analysis.common.errors import InputError

# Ten metres of paper, scanned 216 mm wide at 300 dpi, are 300 million pixels.
MAX_PIXELS = 800_000_000
# A day of labour at 3 cm/min fills about 150 sheets, and a whole film has 450 exposures.
MAX_PAGES = 2_000


def check_pixels(width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise InputError(
            f"the picture has {width} x {height} pixels, past the limit of {MAX_PIXELS // 10**6} million; "
            "scan it at 300 dpi, or in parts"
        )


def check_pages(pages: int) -> None:
    if pages > MAX_PAGES:
        raise InputError(f"the file has more pages than the limit of {MAX_PAGES}; split it")
