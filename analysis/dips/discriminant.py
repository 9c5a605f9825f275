"""The evaluating parameters Y and Z (Schmidt et al. 1974), and the file that holds their weights."""

import json
import math
import tomllib
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from analysis.arrays import Floats
from analysis.dips.parameters import PARAMETERS
from analysis.errors import InputError, UsageError
from analysis.tables.delimited import decode

SHIPPED_WEIGHTS = ("1974-late", "1974-all")
DEFAULT_WEIGHTS = SHIPPED_WEIGHTS[0]


class Weights(BaseModel):
    """Y is `intercept` plus each term's weight times the dip's parameter of that name."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    format: Literal[1] = 1
    source: str = ""
    lag_over_s: float | None = None
    """Only dips whose lag is longer are scored."""
    tau_s: Annotated[float, Field(ge=0)] = 450.0
    intercept: float = 0.0
    terms: Annotated[dict[str, float], Field(min_length=1)]

    @field_validator("terms")
    @classmethod
    def _known(cls, terms: dict[str, float]) -> dict[str, float]:
        if unknown := sorted(terms.keys() - set(PARAMETERS)):
            raise ValueError(f"{unknown[0]!r} is no dip parameter; allowed are {', '.join(PARAMETERS)}")
        return terms

    def y(self, parameters: Mapping[str, float]) -> float:
        """NaN for a dip that is not scored or lacks one of the parameters."""
        if self.lag_over_s is not None and not parameters["lag_s"] > self.lag_over_s:
            return math.nan
        return self.intercept + sum(weight * parameters[name] for name, weight in self.terms.items())

    def to_toml(self) -> str:
        head = self.model_dump(exclude={"terms"}, exclude_none=True)
        lines = [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in head.items()]
        return "\n".join([*lines, "", "[terms]", *(f"{k} = {v!r}" for k, v in self.terms.items()), ""])


def load_weights(name_or_file: str | Path = DEFAULT_WEIGHTS) -> Weights:
    """A shipped set by its name, or a TOML file such as `ctg study` writes."""
    path = Path(name_or_file)
    try:
        shipped = files(__package__) / "weights" / f"{name_or_file}.toml"
        data = (shipped if name_or_file in SHIPPED_WEIGHTS else path).read_bytes()
        return Weights.model_validate(tomllib.loads(decode(data, path)[0]))
    except OSError as error:
        allowed = ", ".join(SHIPPED_WEIGHTS)
        raise UsageError(f"{path}: {error.strerror}; give a weights file, or one of {allowed}") from None
    except InputError:
        raise UsageError(f"{path}: this is not text; give a weights file in TOML") from None
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{path}: not valid TOML: {error}") from None
    except ValidationError as error:
        first = error.errors()[0]
        raise UsageError(f"{path}: {'.'.join(map(str, first['loc']))}: {first['msg']}") from None


def remember(y: Floats, time_s: Floats, tau_s: float) -> Floats:
    """Z for each scored dip: its Y plus what is left of the last one's Z. NaN where Y is."""
    z = np.full(len(y), np.nan)
    last_z, last_s = 0.0, -math.inf
    for i in np.flatnonzero(np.isfinite(y)):
        kept = math.exp(min(0.0, last_s - time_s[i]) / tau_s) if tau_s else 0.0
        last_z, last_s = y[i] + last_z * kept, time_s[i]
        z[i] = last_z
    return z
