"""The evaluating parameters Y and Z (Schmidt et al. 1974), and the file that holds their weights."""

import json
import tomllib
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from analysis.common.arrays import Floats
from analysis.common.errors import InputError, UsageError
from analysis.common.tables.delimited import decode
from analysis.dips.parameters import PARAMETERS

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
    fallback: dict[str, float] = {}
    """What stands in for an empty parameter of a dip that has an amplitude."""

    @field_validator("terms", "fallback")
    @classmethod
    def _known(cls, terms: dict[str, float]) -> dict[str, float]:
        if unknown := sorted(terms.keys() - set(PARAMETERS)):
            raise ValueError(f"{unknown[0]!r} is no dip parameter; allowed are {', '.join(PARAMETERS)}")
        return terms

    def y(self, parameters: Mapping[str, float]) -> float:
        """NaN for a dip that is not scored or lacks one of the parameters."""
        return float(self.y_of_columns({name: np.array([value]) for name, value in parameters.items()})[0])

    def y_of_columns(self, dips: Mapping[str, Floats]) -> Floats:
        """As `y`, for many dips at once."""
        y = np.full(len(dips["amplitude_bpm"]), self.intercept)
        for name, weight in self.terms.items():
            stand_in = np.where(np.isfinite(dips["amplitude_bpm"]), self.fallback.get(name, np.nan), np.nan)
            y += weight * np.where(np.isnan(dips[name]), stand_in, dips[name])
        return y if self.lag_over_s is None else np.where(dips["lag_s"] > self.lag_over_s, y, np.nan)

    def to_toml(self) -> str:
        head = self.model_dump(exclude={"terms", "fallback"}, exclude_none=True)
        lines = [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in head.items()]
        for name, table in ("terms", self.terms), ("fallback", self.fallback):
            if table:
                lines += ["", f"[{name}]", *(f"{key} = {value!r}" for key, value in table.items())]
        return "\n".join([*lines, ""])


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
    scored = np.isfinite(y)
    since_s = np.maximum(np.diff(time_s[scored], prepend=-np.inf), 1e-3)
    kept = np.exp(-since_s / max(tau_s, 1e-9))
    last = 0.0
    z[scored] = [
        last := own + last * share for own, share in zip(y[scored].tolist(), kept.tolist(), strict=True)
    ]
    return z
