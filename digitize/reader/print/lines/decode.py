"""From the speller's answers to characters. Where it wavers, the grammar of stamps decides."""

from dataclasses import dataclass

import numpy as np

from digitize.reader.common.arrays import Floats
from digitize.reader.print.wording.alphabet import ALPHABET, BLANK, UNREAD
from digitize.reader.print.wording.fields import FIELDS, parse

_LEAST_RIVAL = 0.01
_LEAST_MENDING_RIVAL = 0.04
"""A second choice that is less likely than these is not tried, or is not put in the first one's place."""

_MOST_TRIALS = 16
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
    if any(place.character.isdigit() for place in places):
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
    return "".join(place.character for place in kept), frames, np.minimum(probabilities, 1.0)


def _places(chances: Floats) -> list[_Place]:
    """The likeliest path. A character is judged at its best frame, and a gap at its worst."""
    best, top = chances.argmax(axis=0), chances.max(axis=0)
    starts = np.flatnonzero(np.diff(best, prepend=-1)).tolist()
    stops, classes = [*starts[1:], len(best)], [0, *best[starts].tolist(), 0]
    places = []
    for at, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        before, own, after = classes[at : at + 3]
        if own:
            column = chances[:, start + top[start:stop].argmax()].copy()
            frame, probability = (start + stop - 1) / 2, float(column[own])
            column[own] = 0
            rival = int(column.argmax())
            places.append(_Place(frame, ALPHABET[own], probability, ALPHABET[rival], float(column[rival])))
        elif top[start:stop].min() < 1 - _LEAST_RIVAL:
            others = chances[:, start:stop].copy()
            others[0] = others[before, 0] = others[after, -1] = 0
            rival, offset = divmod(int(others.argmax()), stop - start)
            if (chance := float(others[rival, offset])) > _LEAST_RIVAL:
                places.append(_Place(start + offset, BLANK, 1 - chance, ALPHABET[rival], chance))
    return places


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
            place.probability /= 1 - (1 - _NONSENSE_PRIOR) * place.rival_probability


def _fields(places: list[_Place]) -> list[object]:
    text = "".join(place.character for place in places).replace(BLANK, "")
    return [token.value for token in parse(text) if token.kind in FIELDS]
