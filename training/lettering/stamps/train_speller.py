"""The network that spells a line of print."""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from digitize.reader.common.arrays import Ints
from digitize.reader.print.contrast import even_contrast
from digitize.reader.print.lines.spell import FRAME_PX, STRIP_HEIGHT_PX
from digitize.reader.print.wording.alphabet import ALPHABET, UNREAD
from training.lettering.fitting import Residual, as_batch, fit, layer
from training.lettering.stamps.strips import WIDTH_PX, Strip

RATE = 5e-3
BATCH = 32
FRAMES = WIDTH_PX // FRAME_PX
GUIDANCE = 0.3
"""Telling where each character stands skips the plateau with which CTC starts, and keeps places true."""


def build() -> nn.Module:
    return nn.Sequential(
        layer(1, 24, 5, 2),
        layer(24, 48, 3, (2, 1)),
        nn.Conv2d(48, 112, (STRIP_HEIGHT_PX // 4, 1), bias=False),
        nn.BatchNorm2d(112),
        nn.ReLU(),
        *(Residual(layer(112, 112, (1, 3), 1, (1, reach))) for reach in (1, 2, 4, 7, 1)),
        nn.Conv2d(112, len(ALPHABET), 1),
        nn.Flatten(2),
    )


def _allowed(strip: Strip, labels: list[int]) -> Ints:
    """Two classes for each frame: a character at its middle, it or a blank beside that, else a blank."""
    allowed = np.zeros((2, FRAMES + 2), np.int64)
    frames = np.round(strip.columns_px / FRAME_PX).astype(int) + 1
    if strip.legible:
        allowed[1, frames - 1] = allowed[1, frames + 1] = labels
        allowed[:, frames] = labels
    elif len(frames):
        allowed[1] = allowed[0, frames[0] : frames[-1]] = ALPHABET.index(UNREAD)
    return allowed[:, 1:-1]


def train(rng: np.random.Generator, network: nn.Module, strips: list[Strip], steps: int, rate: float) -> None:
    order = iter(
        np.concatenate([rng.permutation(len(strips)) for _ in range(steps * BATCH // len(strips) + 1)])
    )

    def loss_of_batch() -> torch.Tensor:
        batch = [strips[next(order)] for _ in range(BATCH)]
        labels = [[ALPHABET.index(character) for character in strip.text] for strip in batch]
        scores = network(as_batch([even_contrast(strip.grey) for strip in batch])).log_softmax(1)
        spelled = torch.tensor([index for row in labels for index in row])
        lengths, widths = torch.tensor([len(row) for row in labels]), torch.full((BATCH,), FRAMES)
        spelling = functional.ctc_loss(
            scores.permute(2, 0, 1), spelled, widths, lengths, reduction="none", zero_infinity=True
        )
        legible = torch.tensor([strip.legible for strip in batch])
        allowed = torch.from_numpy(np.stack([_allowed(*pair) for pair in zip(batch, labels, strict=True)]))
        either = scores.gather(1, allowed)
        placing = torch.where(allowed[:, 0] == allowed[:, 1], either[:, 0], either.logsumexp(1))
        return ((spelling * legible).sum() - GUIDANCE * placing.sum()) / lengths.sum()

    fit(network, loss_of_batch, steps, rate, orthogonal=True)
