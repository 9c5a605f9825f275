"""A reason for a person to look at a recording."""

from dataclasses import dataclass, replace

from analysis.common.stretches import clock


@dataclass(frozen=True)
class Doubt:
    """A reason in plain words, and the stretch that it concerns unless it concerns all."""

    text: str
    start_s: float | None = None
    end_s: float | None = None

    def shifted(self, offset_s: float) -> "Doubt":
        if self.start_s is None or self.end_s is None:
            return self
        return replace(self, start_s=self.start_s + offset_s, end_s=self.end_s + offset_s)

    def __str__(self) -> str:
        if self.start_s is None or self.end_s is None:
            return self.text
        return f"{clock(self.start_s)}-{clock(self.end_s)} {self.text}"
