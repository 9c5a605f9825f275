"""How names compare: in the order that people expect, and as folders."""

import re
import unicodedata


def natural_key(text: str) -> tuple[list[str | int], str]:
    """Sorts `page 9` before `page 10`, whatever the case and however accents are encoded."""
    parts = re.split(r"(\d{1,100})", unicodedata.normalize("NFKD", text).casefold())
    return [int(part) if odd % 2 else part.strip() for odd, part in enumerate(parts)], text


def folder_key(name: str) -> str:
    """Windows and macOS do not tell `Scan` from `scan`."""
    return unicodedata.normalize("NFC", name).casefold()
