"""The overlays of a recording's folder. Only those that would look different are drawn again."""

from pathlib import Path

from digitize.archive.inputs.room import paging_in
from digitize.archive.overlay.backdrop import comment_of, open_backdrop
from digitize.archive.overlay.drawing import draw_overlay
from digitize.archive.overlay.layers import Layer, digest_of
from digitize.archive.stored import layout
from digitize.archive.stored.contents import Contents
from digitize.archive.stored.disk import link_or_copy, write_bytes


def draft_overlays(draft: Path, folder: Path, contents: Contents, layers: dict[int, list[Layer]]) -> None:
    """Put each page's backdrop and overlay into the draft that is to replace `folder`."""
    for number, page in enumerate(contents.pages):
        if not (page.overlay_file and page.overlay_file.exists()):
            continue
        link_or_copy(page.overlay_file, draft / layout.backdrop_name(number))
        old, new = (each / layout.overlay_name(number) for each in (folder, draft))
        digest = digest_of(page.key, layers.get(number, []))
        if old.is_file() and comment_of(old.read_bytes()) == digest:
            link_or_copy(old, new)
        elif number in layers and (backdrop := open_backdrop(page.overlay_file.read_bytes())):
            with paging_in(draft):
                write_bytes(new, draw_overlay(backdrop, layers[number], digest))
        else:
            link_or_copy(page.overlay_file, new)
