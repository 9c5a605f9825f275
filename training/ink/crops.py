"""Batches of crops from a folder of pages, aimed at ink and at what the network still gets wrong."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import cv2
import numpy as np
import torch
from numpy.random import Generator

from digitize.reader.common.arrays import Floats, Ints, Pixels
from digitize.reader.ink.features import CHANNELS, ink_features

Predictor = Callable[[Floats], Floats | None]
"""From features to the three maps at half resolution, or None while the network knows too little."""

BATCH, CROP_HEIGHT, CROP_WIDTH = 6, 160, 176
# About 4 GB. With a small pool the network forgets a rare look before it meets it again.
POOL_PAGES, FIRST_PAGES = 400, 100
# Preparing a page costs as much as learning from several crops, so each serves several batches.
STEPS_PER_PAGE = 4
# The shares of crops that lie near trace, near marks, near foreign ink, and anywhere.
AIMS = (0.5, 0.07, 0.16, 0.27)
# Holes, bar codes and clouds of noise are too rare to be learned from such crops alone.
AIMED_AT_BLUNDERS = 0.65
BLUNDER_WEIGHTS = np.array([1, 3, 0.1], np.float32)
_SPOT_PX = 8
_STRIDE_PX = 16


@dataclass(frozen=True)
class Page:
    features: Floats
    labels: Pixels
    spots: list[Ints]
    """For each map, the rows and columns of some of its ink."""
    blunders: Floats | None
    """How wrong the network is in each cell of `_SPOT_PX`."""

    @cached_property
    def appeal(self) -> float:
        """The root keeps a hopeless page from taking over."""
        return float(np.sqrt(self.blunders.sum()))


def load_page(file: Path, predict: Predictor, rng: Generator) -> Page:
    """A page with its colours changed at random."""
    straight, labels = np.load(file.with_suffix(".npy")), cv2.imread(str(file))
    if rng.random() < 0.35:
        straight = cv2.transform(straight, np.eye(3)[rng.permutation(3)])
    if rng.random() < 0.12:
        straight = cv2.cvtColor(straight, cv2.COLOR_RGB2GRAY)
    if rng.random() < 0.5:
        tones = 255 * np.linspace(0, 1, 256) ** np.exp(rng.normal(0, 0.25))
        straight = cv2.LUT(straight, np.round(tones).astype(np.uint8))
    features = ink_features(straight, _STRIDE_PX)
    halved = _shrunk(labels, 2)
    spots = [np.argwhere(inked > 20) * _SPOT_PX for inked in cv2.split(_shrunk(halved, _SPOT_PX // 2))]
    maps = predict(features)
    return Page(features, labels, spots, None if maps is None else _blunders(maps, halved))


def _shrunk(values: Floats, factor: int) -> Floats:
    return cv2.resize(values, None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_AREA)


def _blunders(maps: Floats, labels: Pixels) -> Floats:
    """Ink that is invented or missed outright. An edge that is a pixel off does not count."""
    truth = labels / np.float32(255)
    maps = np.ascontiguousarray(maps[: truth.shape[0], : truth.shape[1]])
    invented, missed = maps - cv2.dilate(truth, None), truth - cv2.dilate(maps, None)
    # What is missed is often illegible, and to dwell on that would teach guessing.
    wrong = np.maximum(np.maximum(invented, 0.5 * missed), 0) ** 2
    return _shrunk(wrong, _SPOT_PX // 2) @ BLUNDER_WEIGHTS + 1e-9


def _aim(pool: deque[Page], rng: Generator) -> tuple[Page, Floats]:
    """A page, and a row and column on it."""
    judged = [page for page in pool if page.blunders is not None]
    if judged and rng.random() < AIMED_AT_BLUNDERS:
        page = judged[_weighted([page.appeal for page in judged], rng)]
        cell = np.unravel_index(_weighted(page.blunders.ravel(), rng), page.blunders.shape)
        return page, _SPOT_PX * np.array(cell)
    page, aim = pool[rng.integers(len(pool))], rng.choice(len(AIMS), p=AIMS)
    if aim < len(page.spots) and len(spots := page.spots[aim]):
        return page, spots[rng.integers(len(spots))]
    return page, rng.uniform(0, page.labels.shape[:2])


def _weighted(weights: Floats, rng: Generator) -> int:
    totals = np.cumsum(weights, dtype=float)
    return int(np.searchsorted(totals, rng.uniform(0, totals[-1])))


def _crop(page: Page, near: Floats, rng: Generator) -> tuple[Floats, Pixels]:
    size, crop = np.array(page.labels.shape[:2]), np.array([CROP_HEIGHT, CROP_WIDTH])
    top, left = np.clip(near - crop * rng.uniform(0.2, 0.8, 2), 0, size - crop).astype(int)
    rows, columns = slice(top, top + CROP_HEIGHT), slice(left, left + CROP_WIDTH)
    direction = -1 if rng.random() < 0.2 else 1
    return page.features[:, rows, columns][..., ::direction], page.labels[rows, columns][:, ::direction]


def batches(folder: Path, predict: Predictor, rng: Generator) -> Iterator[tuple[torch.Tensor, torch.Tensor]]:
    """Features, and labels in the network's blocks of 2 by 2, from a pool of pages that is slowly renewed."""
    files = sorted(folder.glob("*.png"))
    first = rng.permutation(len(files))[:FIRST_PAGES]
    pool = deque((load_page(files[index], predict, rng) for index in first), POOL_PAGES)
    inputs = np.empty((BATCH, CROP_HEIGHT, CROP_WIDTH, CHANNELS), np.float32)
    targets = np.empty((BATCH, CROP_HEIGHT // 2, CROP_WIDTH // 2, 3, 2, 2), np.float32)
    while True:
        for file_index in rng.permutation(len(files)):
            pool.append(load_page(files[file_index], predict, rng))
            for _ in range(STEPS_PER_PAGE):
                for slot in range(BATCH):
                    features, labels = _crop(*_aim(pool, rng), rng)
                    inputs[slot] = features.transpose(1, 2, 0)
                    for row, column, which in np.ndindex(2, 2, 3):
                        targets[slot, ..., which, row, column] = labels[row::2, column::2, which]
                blocks = torch.from_numpy(targets).flatten(3) / 255
                yield torch.from_numpy(inputs).permute(0, 3, 1, 2), blocks.permute(0, 3, 1, 2)
