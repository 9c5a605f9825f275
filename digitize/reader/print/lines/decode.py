"""From the speller's answers to characters. Where it wavers, the grammar of stamps decides."""

import re
from dataclasses import dataclass

import numpy as np

from digitize.reader.common.arrays import Floats
from digitize.reader.print.wording.alphabet import ALPHABET, BLANK, UNREAD
from digitize.reader.print.wording.fields import parse_fields

MATTERS = re.compile(r"\S*(?:\d{4}|\d[:./h-]\d\d|\d\d[:./h-]\d|\d\d:)\S*|\S* ?\S*m/\S*|\d \S{3,9}(?= \d)")
"""Words that may be a time, a date, a sheet number or a speed. Only they are worth more effort."""

_DIGITS = [ALPHABET.index(digit) for digit in "0123456789"]

_LEAST_RIVAL = 0.01
_LEAST_MENDING_RIVAL = 0.04
"""A second choice that is less likely than these is not tried, or is not put in the first one's place."""

_MOST_TRIALS = 12
"""Bounds the time that an illegible line takes."""

_NONSENSE_PRIOR = 0.05
"""How likely a spelling is beforehand that spoils a field, against one that leaves it whole."""


@dataclass
class _Place:
    """A character or a gap between two, which is a blank, with the speller's second choice."""

    frame: float
    character: str
    probability: float
    rival: str
    rival_probability: float

    def swap(self) -> None:
        self.character, self.rival = self.rival, self.character
        self.probability, self.rival_probability = self.rival_probability, self.probability


def decode(chances: Floats) -> tuple[str, Floats, Floats]:
    """The text in chances of shape (alphabet, frames), and each character's frame and probability."""
    places = _places(chances)
    if MATTERS.search(_text(places)):
        _apply_grammar(places)
    kept, probabilities, doubt = [], [], 1.0
    for place in places:
        if place.character != BLANK:
            kept.append(place)
            probabilities.append(place.probability * doubt)
            doubt = 1.0
        elif place.rival.isdigit():
            # A digit may be missing here, which would spoil what stands on either side.
            doubt = place.probability
            if kept and kept[-1].character != " ":
                probabilities[-1] *= doubt
    frames = np.array([place.frame for place in kept])
    return _text(kept), frames, np.minimum(probabilities, 1.0)


def _places(chances: Floats) -> list[_Place]:
    """The likeliest path. A gap is judged at its worst frame."""
    # Where the speller sees a character but cannot tell which, the blank is likelier than any one of them.
    best = np.where(chances[0] > 0.5, 0, chances[1:].argmax(axis=0) + 1)
    starts = np.flatnonzero(np.diff(best, prepend=-1)).tolist()
    stops, classes = [*starts[1:], len(best)], [0, *best[starts].tolist(), 0]
    places = []
    for at, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        before, own, after = classes[at : at + 3]
        if own:
            places.append(_character(chances, own, start, stop))
        elif chances[0, start:stop].min() < 1 - _LEAST_RIVAL:
            others = chances[:, start:stop].copy()
            others[0] = others[before, 0] = others[after, -1] = 0
            rival, offset = divmod(int(others.argmax()), stop - start)
            if (chance := float(others[rival, offset])) > _LEAST_RIVAL:
                absent = 1 - float(others[_DIGITS if ALPHABET[rival].isdigit() else [rival], offset].sum())
                places.append(_Place(start + offset, BLANK, absent, ALPHABET[rival], chance))
    return places


def _character(chances: Floats, own: int, start: int, stop: int) -> _Place:
    """Which character it is shows at its best frame. That there is one shows in all, and in the next ones."""
    frames = chances[:, start:stop]
    column = frames[:, frames[own].argmax()].copy()
    absent = float(frames[0].prod())
    for beside in (start - 1, stop):
        absent *= 1 - float(chances[own, beside]) if 0 <= beside < chances.shape[1] else 1.0
    column *= (1 - absent) / (1 - column[0])
    column[0], probability, column[own] = absent, float(column[own]), 0
    rival = int(column.argmax())
    return _Place((start + stop - 1) / 2, ALPHABET[own], probability, ALPHABET[rival], float(column[rival]))


def _apply_grammar(places: list[_Place]) -> None:
    """Take a second choice that completes a field, and discount one that would spoil or not change any."""
    unsure = [place for place in places if place.rival_probability > _LEAST_RIVAL]
    unsure = sorted(unsure, key=lambda place: -place.rival_probability)[:_MOST_TRIALS]
    fields = _fields(places) if unsure else []
    for place in unsure:
        if UNREAD in (place.character, place.rival):
            continue
        place.swap()
        others = _fields(places)
        if len(others) > len(fields) and place.probability > _LEAST_MENDING_RIVAL:
            fields, others = others, fields
        else:
            place.swap()
        if others == fields and fields:
            place.probability += place.rival_probability
        elif len(others) < len(fields):
            # In a digit's place a third choice may make sense. In a letter's or a colon's it hardly will.
            among_digits = place.character.isdigit() or place.character == BLANK
            nonsense = place.rival_probability if among_digits else 1 - place.probability
            place.probability /= 1 - (1 - _NONSENSE_PRIOR) * nonsense


def _fields(places: list[_Place]) -> list[object]:
    return [token.value for token in sorted(parse_fields(_text(places)), key=lambda token: token.start)]


def _text(places: list[_Place]) -> str:
    return "".join([place.character for place in places]).replace(BLANK, "")
