"""Keep the libraries of `ctg` from reporting to anyone, and out of the user's home folder.

A script that imports `digitize` keeps its own settings. Only ONNX Runtime reports unasked, and the package
itself switches that off.
"""

import os
from contextlib import suppress
from pathlib import Path


def confine_libraries() -> None:
    """Call before they are imported. Worker processes inherit the settings."""
    # A site may set these for all its programs, and FastAPI would then export each request with its path.
    os.environ["FASTAPI_OTEL_AUTO_CONFIGURE"] = "false"
    os.environ["OTEL_SDK_DISABLED"] = "true"
    # Listing the system's fonts makes fontconfig write a cache, and our figures use none of them.
    os.environ["MPL_IGNORE_SYSTEM_FONTS"] = "1"
    os.environ["MPLCONFIGDIR"] = str(_compile_cache() / "matplotlib")


def _compile_cache() -> Path:
    """The first folder that can be written, of those in which Numba looks."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen)
    beside_code = Path(__file__).parent / "__pycache__"
    with suppress(OSError):
        beside_code.mkdir(exist_ok=True)
    if os.access(beside_code, os.W_OK):
        return beside_code
    users_caches = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return Path(os.path.expanduser(users_caches), "numba")  # noqa: PTH111  Path's own raises without a home.
