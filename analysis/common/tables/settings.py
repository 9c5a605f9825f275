"""Small TOML files that a user names in an option."""

import tomllib
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from analysis.common.errors import InputError, UsageError
from analysis.common.tables.delimited import decode

Content = TypeVar("Content", bound=BaseModel)


def read_settings(path: Path, content: type[Content], wanted: str) -> Content:
    """`wanted` ends the advice "give ..." in messages."""
    try:
        return content.model_validate(tomllib.loads(decode(path.read_bytes(), path)[0]))
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}; give {wanted}") from None
    except InputError:
        raise UsageError(f"{path}: this is not text in TOML; give {wanted}") from None
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{path}: not valid TOML: {error}") from None
    except ValidationError as error:
        first = error.errors()[0]
        raise UsageError(f"{path}: {'.'.join(map(str, first['loc']))}: {first['msg']}") from None
