"""The evaluating parameters Y and Z (Schmidt et al. 1974), and the file that holds their weights."""

import json
import math
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, field_validator

from analysis.common.arrays import Floats
from analysis.common.tables.settings import read_settings
from analysis.dips.dip import Dip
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
    z_from_y: float = 0.0
    """Z counts each Y from here up. A discriminant's zero is arbitrary, and no dip is a credit."""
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

    def y_and_z(self, dips: Sequence[Dip]) -> tuple[Floats, Floats]:
        y = self.y_of_columns({name: np.array([dip.parameters[name] for dip in dips]) for name in PARAMETERS})
        return y, remember(y - self.z_from_y, np.array([dip.nadir_s for dip in dips]), self.tau_s)

    def remark(self, parameters: Mapping[str, float]) -> str:
        """Why a dip has no Y, or which stand-ins its Y rests on."""
        if self.lag_over_s is not None and not parameters["lag_s"] > self.lag_over_s:
            return f"it has no lag over {self.lag_over_s:g} s"
        empty = [name for name in self.terms if math.isnan(parameters[name])]
        if lacking := [name for name in empty if name not in self.fallback]:
            return f"it lacks {', '.join(lacking)}"
        if empty and math.isnan(parameters["amplitude_bpm"]):
            return "it lacks amplitude_bpm"
        return f"a usual value stands in for {', '.join(empty)}" if empty else ""

    def to_toml(self) -> str:
        head = self.model_dump(exclude={"terms", "fallback"}, exclude_none=True)
        if not self.z_from_y:  # so that earlier versions can read the file
            del head["z_from_y"]
        lines = [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in head.items()]
        for name, table in ("terms", self.terms), ("fallback", self.fallback):
            if table:
                lines += ["", f"[{name}]", *(f"{key} = {value!r}" for key, value in table.items())]
        return "\n".join([*lines, ""])


def load_weights(name_or_file: str | Path = DEFAULT_WEIGHTS) -> Weights:
    """A shipped set by its name, or a TOML file such as `ctg study` writes."""
    if name_or_file in SHIPPED_WEIGHTS:
        return _shipped(name_or_file)
    return read_settings(
        Path(name_or_file), Weights, f"a weights file, or one of {', '.join(SHIPPED_WEIGHTS)}"
    )


@cache
def _shipped(name: str) -> Weights:
    return read_settings(
        Path(__file__).with_name("weights") / f"{name}.toml", Weights, "a whole installation"
    )


def remember(y: Floats, time_s: Floats, tau_s: float) -> Floats:
    """Z for each scored dip: its Y, if positive, plus what is left of the last one's Z. NaN where Y is."""
    z = np.full(len(y), np.nan)
    scored = np.isfinite(y)
    since_s = np.maximum(np.diff(time_s[scored], prepend=-np.inf), 1e-3)
    kept = np.exp(-since_s / max(tau_s, 1e-9))
    last = 0.0
    z[scored] = [
        last := own + last * share
        for own, share in zip(np.maximum(y[scored], 0).tolist(), kept.tolist(), strict=True)
    ]
    return z
