"""The network that reads an upright number, trained on what the finder proposes."""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from digitize.reader.common.arrays import Floats
from digitize.reader.print.contrast import even_contrast
from digitize.reader.print.finder import Box, find_numerals
from digitize.reader.print.scale_numbers import PATCH_HEIGHT_PX, PATCH_WIDTH_PX, VALUES, cut_patch
from training.lettering.fitting import Residual, as_batch, fit, layer
from training.lettering.sheets import Sheet

RATE = 4e-3
BATCH = 64
OTHER = len(VALUES)
LABELS = {str(value): index for index, value in enumerate(VALUES)}

FLIPPED_SHARE = 0.24
"""Of the scale numbers, shown flipped and labelled as something else."""


def build() -> nn.Module:
    return nn.Sequential(
        layer(1, 24, 5, 2),
        layer(24, 32),
        layer(32, 48, 3, 2),
        Residual(layer(48, 48)),
        layer(48, 64, 3, 2),
        nn.Flatten(),
        nn.Linear(64 * (PATCH_HEIGHT_PX // 8) * (PATCH_WIDTH_PX // 8), 112, bias=False),
        nn.BatchNorm1d(112),
        nn.ReLU(),
        nn.Linear(112, OTHER + 2),
    )


def _examples(rng: np.random.Generator, sheet: Sheet) -> list[tuple[Floats, int, float]]:
    """Patches with their class and the offset of their centre."""
    contrast = even_contrast(sheet.grey)
    examples = []
    for found in find_numerals(contrast, 24):
        text, truth = next(
            (
                (text, box)
                for text, box in sheet.numerals
                if abs(box.x_px - found.x_px) < 0.3 * box.width_px + 2
                and abs(box.y_px - found.y_px) < 0.4 * box.height_px
            ),
            ("", found),
        )
        for _ in range(2 if text else 1):
            right, down, wider, higher = rng.normal(0, (0.8, 0.6, 0.08, 0.07))
            box = Box(
                found.x_px + right,
                found.y_px + down,
                found.width_px * (1 + wider),
                found.height_px * (1 + higher),
            )
            patch = cut_patch(contrast, box).astype(np.float16)
            examples.append((patch, LABELS.get(text, OTHER), (truth.y_px - box.y_px) / box.height_px))
    return examples


def train(rng: np.random.Generator, network: nn.Module, sheets: list[Sheet], steps: int, rate: float) -> None:
    examples = [example for sheet in sheets for example in _examples(rng, sheet)]

    def example() -> tuple[Floats, int, float]:
        patch, label, offset = examples[rng.integers(len(examples))]
        if rng.random() < (0.5 if label == OTHER else FLIPPED_SHARE):
            return np.flip(patch, ((0,), (1,), (0, 1))[rng.integers(3)]), OTHER, 0.0
        return patch, label, offset

    def loss_of_batch() -> torch.Tensor:
        patches, labels, offsets = zip(*(example() for _ in range(BATCH)), strict=True)
        output, label = network(as_batch(patches)), torch.tensor(labels)
        placing: torch.Tensor = (output[:, -1] - torch.tensor(offsets, dtype=torch.float32)).abs() * (
            label != OTHER
        )
        return functional.cross_entropy(output[:, :-1], label) + 2 * placing.mean()

    fit(network, loss_of_batch, steps, rate)
