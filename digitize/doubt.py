"""A reason for a person to look at a recording."""

from dataclasses import dataclass, replace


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


def clock(time_s: float) -> str:
    """Minutes and seconds from the recording's start, such as `12:40`."""
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes}:{seconds:02d}"
