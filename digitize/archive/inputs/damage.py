"""What a file that cannot be decoded is told."""

import struct
import zlib

DAMAGED = "the file is truncated or damaged; copy or scan it again"
# Pillow has no error type of its own.
DECODER_ERRORS = (
    OSError,
    ValueError,
    SyntaxError,
    EOFError,
    TypeError,
    LookupError,
    struct.error,
    zlib.error,
)
