"""Read the identity tape."""

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats
from digitize.reader.common.doubt import Doubt
from digitize.reader.sheet.geometry import Exposure
from digitize.reader.sheet.stencil.camera import View
from stencils.stencil import Tape
from stencils.tape import BIT_ROWS, FEED_ROW, decode, identities

_SAMPLES_PER_PITCH = 8
# The feed holes are followed in stretches of this many, so the tape may lie askew or have shrunk.
_STRETCH = 8
# Columns looked at beyond each end, since the tape is laid by hand.
_SPARE = 2
# A place counts as a hole from this share of the feed holes' contrast.
_HOLE = 0.55
_FAINTEST = 10


def read_identity(view: View, tape: Tape) -> tuple[Exposure | None, tuple[Doubt, ...]]:
    """What the tape says. An identity without a doubt was read twice, and alike."""
    text = decode(_columns(view, tape))
    copies = list(identities(text))
    named = [f"{recording}/{number:03d}" for recording, number in copies]
    if len(copies) == 2 and copies[0] == copies[1] and len(text.split()) == 2:
        return Exposure(*copies[0]), ()
    if len(set(copies)) == 1:
        return Exposure(*copies[0]), (
            Doubt.of("tape", cause=f"the tape is damaged: check that it says {named[0]}"),
        )
    if copies:
        return None, (Doubt.of("tape", cause=f"the tape's copies disagree: {' and '.join(named)}"),)
    return None, (Doubt.of("tape", cause="the identity tape is missing or unreadable"),)


def _columns(view: View, tape: Tape) -> list[int]:
    feed_mm = _follow_feed_holes(view, tape)
    if feed_mm is None:
        return []
    # A ring within each hole's place, and the four corners between it and its neighbours.
    angles = np.arange(8) * np.pi / 4
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    corners = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) * tape.pitch_mm / 2
    rows = np.array([[0, (row - FEED_ROW) * tape.pitch_mm] for row in BIT_ROWS])
    ground = np.median(view.around(feed_mm, rows[:, None] + corners), axis=(1, 2))
    # The median over the ring is deaf to a scratch or a speck.
    places = np.median(view.around(feed_mm, rows[:, None] + ring * tape.hole_mm / 4), axis=2)
    feed = view.around(feed_mm, ring * tape.feed_hole_mm / 8).mean(axis=1) - ground
    full = cv2.medianBlur(feed.astype(np.float32)[None], 5)[0]
    full = np.maximum(full, np.median(feed) / 2)
    holes = (places - ground[:, None] > _HOLE * full[:, None]) & (full > _FAINTEST)[:, None]
    # Beyond its ends, what looks like a hole is the card's edge or dirt.
    on_tape = np.flatnonzero(feed > full / 2)
    if not len(on_tape):
        return []
    return [int(column) for column in holes[on_tape[0] : on_tape[-1] + 1] @ (1 << np.arange(5))]


def _follow_feed_holes(view: View, tape: Tape) -> Floats | None:
    """The centre of each column's feed hole, from the strength and phase of the row's rhythm."""
    pitch, stretches = tape.pitch_mm, tape.columns // _STRETCH
    steps = np.arange(stretches * _STRETCH * _SAMPLES_PER_PITCH) / _SAMPLES_PER_PITCH
    y_mm = tape.top_mm + pitch * (FEED_ROW + np.linspace(-0.5, 0.5, 15))
    waves = view.patch(tape.left_mm + pitch * steps, y_mm) * np.exp(2j * np.pi * steps)
    rhythm = waves.reshape(len(y_mm), stretches, -1).mean(axis=2)
    strength = np.abs(rhythm).max(axis=0)
    clear = np.flatnonzero(strength > max(0.4 * np.median(strength), _FAINTEST / 5))
    if len(clear) < 2:
        return None
    rhythm = rhythm[:, clear]
    weights = np.maximum(np.abs(rhythm) - strength[clear] / 2, 0)
    shifts = np.unwrap(np.angle((rhythm * weights).sum(axis=0))) / (2 * np.pi)
    heights_mm = y_mm @ weights / weights.sum(axis=0)
    middles, columns = (clear + 0.5) * _STRETCH, np.arange(-_SPARE, tape.columns + _SPARE)
    shift, height_mm = (np.polyval(np.polyfit(middles, each, 1), columns) for each in (shifts, heights_mm))
    return np.column_stack([tape.left_mm + pitch * (columns + shift), height_mm])
