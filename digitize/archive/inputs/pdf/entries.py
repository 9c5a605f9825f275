"""What PDFium does not tell of a page: its unit of length, and its pictures' masks and coding."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, BinaryIO

import pikepdf

Size = tuple[int, int]
_COMPONENTS = {"/DeviceRGB": 3, "/CalRGB": 3, "/Lab": 3, "/DeviceCMYK": 4}


@dataclass(frozen=True)
class PageEntries:
    document: Any = None
    points_per_unit: float = 1.0
    pictures: dict[Size, list[Any]] = field(default_factory=dict)
    """By their size in pixels, since PDFium does not say which entry a picture came from."""
    line_widths: dict[int, float] = field(default_factory=dict)
    """Of each annotation's border style, by its number. 0 where it has none."""

    def mask_size(self, picture_size: Size) -> Size:
        return max(map(mask_size_of, self.pictures.get(picture_size, [])), default=(0, 0))


@contextmanager
def page_entries(file: BinaryIO, index: int) -> Iterator[PageEntries]:
    """Empty for a file that only PDFium can repair."""
    with ExitStack() as stack:
        entries = PageEntries()
        with suppress(pikepdf.PdfError, pikepdf.PasswordError, IndexError):
            document = stack.enter_context(pikepdf.open(file))
            page = document.pages[index].obj
            annotations = listed(entry(page, "/Annots"))
            appearances = [entry(entry(annotation, "/AP"), "/N") for annotation in annotations]
            widths = {k: number(entry(annotation, "/BS"), "/W") for k, annotation in enumerate(annotations)}
            pictures = defaultdict(list)
            for picture in _pictures([page, *appearances]):
                pictures[size_of(picture)].append(picture)
            entries = PageEntries(document, number(page, "/UserUnit") or 1.0, dict(pictures), widths)
        yield entries


def entry(holder: Any, key: str) -> Any:
    return holder.get(key) if isinstance(holder, pikepdf.Dictionary | pikepdf.Stream) else None


def number(holder: Any, key: str) -> float:
    """0 where the entry is missing, or is no positive number."""
    value = entry(holder, key)
    return max(0.0, float(value)) if isinstance(value, int | float | Decimal) else 0.0


def listed(value: Any) -> list[Any]:
    """Many entries hold either one thing or an array of them."""
    return list(value) if isinstance(value, pikepdf.Array) else [value]


def coding_of(picture: Any) -> str:
    """The name of its innermost filter."""
    return str((listed(entry(picture, "/Filter")) or [None])[-1])


def size_of(picture: Any) -> Size:
    return int(number(picture, "/Width")), int(number(picture, "/Height"))


def mask_size_of(picture: Any) -> Size:
    """Of the picture through which this one is painted. (0, 0) if there is none."""
    return max(size_of(entry(picture, key)) for key in ("/SMask", "/Mask"))


def bits_per_pixel(picture: Any) -> int:
    """At the least: a colour space with inks of its own counts as one component."""
    if entry(picture, "/ImageMask") is True:
        return 1
    family, *details = listed(entry(picture, "/ColorSpace")) or [None]
    components = number(details[0], "/N") if str(family) == "/ICCBased" else _COMPONENTS.get(str(family), 1)
    return int(components * (number(picture, "/BitsPerComponent") or 1))


def _pictures(holders: list[Any]) -> Iterator[Any]:
    """All that these pages and forms have among their resources, to any depth."""
    visited = set()
    while holders:
        resources = entry(entry(holders.pop(), "/Resources"), "/XObject")
        for _, item in resources.items() if isinstance(resources, pikepdf.Dictionary) else ():
            if isinstance(item, pikepdf.Stream) and item.objgen not in visited:
                visited.add(item.objgen)
                if item.get("/Subtype") == "/Image":
                    yield item
                else:
                    holders.append(item)
