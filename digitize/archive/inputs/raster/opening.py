"""Pillow, with our limit on size in place of its own and our messages for its errors."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from PIL import Image

from analysis.common.errors import InputError
from digitize.archive.inputs.damage import DAMAGED, DECODER_ERRORS


@contextmanager
def decoding() -> Iterator[None]:
    pillow_limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except DECODER_ERRORS as error:
        if isinstance(error, OSError) and error.errno:
            raise
        raise InputError(DAMAGED) from error
    finally:
        Image.MAX_IMAGE_PIXELS = pillow_limit
