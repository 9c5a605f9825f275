"""The network that spells a line of small print."""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from digitize.reader.common.arrays import Floats, Pixels
from digitize.reader.print.contrast import even_contrast
from digitize.reader.print.text import ALPHABET, FRAME_PX, STRIP_HEIGHT_PX
from training.lettering.fitting import Residual, as_batch, fit, layer
from training.lettering.phrases import label
from training.lettering.strips import WIDTH_PX

RATE = 6e-3
BATCH = 16
FRAMES = WIDTH_PX // FRAME_PX


def build() -> nn.Module:
    return nn.Sequential(
        layer(1, 24, 5, 2),
        layer(24, 40, 3, (2, 1)),
        nn.Conv2d(40, 80, (STRIP_HEIGHT_PX // 4, 3), padding=(0, 1), bias=False),
        nn.BatchNorm2d(80),
        nn.ReLU(),
        *(Residual(layer(80, 80, (1, 3), 1, (1, reach))) for reach in (2, 4, 1)),
        nn.Conv2d(80, len(ALPHABET), 1),
        nn.Flatten(2),
    )


def train(
    rng: np.random.Generator,
    network: nn.Module,
    strips: list[tuple[Pixels, str, Floats]],
    steps: int,
    rate: float,
) -> None:
    done = 0

    def loss_of_batch() -> torch.Tensor:
        nonlocal done
        done += 1
        batch = [strips[i] for i in rng.integers(len(strips), size=BATCH)]
        labels = [[label(character) for character in text] for _, text, _ in batch]
        scores = network(as_batch([even_contrast(grey) for grey, _, _ in batch])).log_softmax(1)
        spelled = torch.tensor([index for row in labels for index in row])
        lengths, widths = torch.tensor([len(row) for row in labels]), torch.full((BATCH,), FRAMES)
        loss = functional.ctc_loss(
            scores.permute(2, 0, 1), spelled, widths, lengths, reduction="sum", zero_infinity=True
        )
        # Telling where each character stands skips the long plateau with which CTC starts.
        frames = np.zeros((BATCH, FRAMES), np.int64)
        for row, indices, (_, _, columns) in zip(frames, labels, batch, strict=True):
            row[np.round(columns / FRAME_PX).astype(int)] = indices
        guided = functional.nll_loss(scores, torch.from_numpy(frames), reduction="sum")
        return (loss + max(0, 1 - 3 * done / steps) * guided) / lengths.sum()

    fit(network, loss_of_batch, steps, rate)
