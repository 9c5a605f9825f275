"""Names for exported recordings: plain ones for files, and keyed codes in place of the real ones."""

import codecs
import hmac
import re
import secrets
import unicodedata
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from analysis.common.errors import UsageError
from digitize.archive.batch.names import safe_name
from digitize.archive.stored import store
from digitize.archive.stored.disk import write_bytes

KEY = "pseudonyms.key"
CODES = "pseudonyms.csv"
# With a shorter key, whoever guesses one name could try all keys.
_LEAST_KEY_BYTES = 16
# 64 bits: among a million recordings, two share a code once in 37 million archives.
_CODE_DIGITS = 16
# EDF's patient field has 80 characters in all.
_STEM_LENGTH = 60


def plain_stems(names: Sequence[str]) -> dict[str, str]:
    """A different ASCII stem for each name. Names that are plain already keep themselves."""
    wanted = {name: _plain(name) for name in names}
    stems, taken = {}, set()
    for name in sorted(names, key=lambda name: wanted[name] != name):
        candidates = (f"{wanted[name]}-{n}" if n > 1 else wanted[name] for n in count(1))
        stems[name] = next(stem for stem in candidates if stem.lower() not in taken)
        taken.add(stems[name].lower())
    return stems


def pseudonym(name: str, key: bytes) -> str:
    """HMAC-SHA-256 of the name. The letter in front keeps a spreadsheet from seeing a number."""
    return (
        "r" + hmac.new(key, unicodedata.normalize("NFC", name).encode(), "sha256").hexdigest()[:_CODE_DIGITS]
    )


def load_key(out: Path, key_file: Path | None) -> bytes:
    """The given key, or the output folder's own, which is made on first use."""
    path = key_file or out / KEY
    if key_file is None and not path.exists():
        _make_key(out)
    try:
        key = path.read_bytes().removeprefix(codecs.BOM_UTF8).strip()
    except OSError as error:
        raise UsageError(f"{path}: the key cannot be read ({error.strerror}); check the path") from None
    if len(key) < _LEAST_KEY_BYTES:
        raise UsageError(f"{path}: the key is too short; write at least {_LEAST_KEY_BYTES} random characters")
    return key


def _make_key(out: Path) -> None:
    with store.changing(out):
        if not (out / KEY).exists():
            draft = store.draft_path(out)
            draft.touch(mode=0o600)
            write_bytes(draft, f"{secrets.token_hex(32)}\n".encode())
            draft.replace(out / KEY)


def _plain(name: str) -> str:
    letters = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return safe_name(re.sub(r"[^A-Za-z0-9_-]", "_", letters)[:_STEM_LENGTH])
