"""The network that finds lines of print, along the strip and across it."""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from digitize.reader.common.arrays import Floats
from digitize.reader.print.contrast import even_contrast
from digitize.reader.print.lines.find import CELL_PX, UNIT_PX
from training.lettering.fitting import Residual, as_batch, fit, layer
from training.lettering.stamps.patches import SIDE_PX, Patch

RATE = 6e-3
BATCH = 12
CELLS = SIDE_PX // CELL_PX


def build() -> nn.Module:
    head = nn.Conv2d(24, 6 * 4, 1)
    with torch.no_grad():
        head.weight *= 0.1
        head.get_parameter("bias").copy_(torch.tensor([-3.0, 0, 0, -3, 0, 0]).repeat_interleave(4))
    return nn.Sequential(
        layer(1, 8, 5, 2),
        layer(8, 16, 3, 2),
        layer(16, 24, 3, 2),
        *(Residual(layer(24, 24, 3, 1, reach)) for reach in (1, 2, 1)),
        head,
        nn.PixelShuffle(2),
    )


def _targets(patch: Patch, mirrored: bool) -> Floats:
    """Heat, offset and size for lines along the strip, then the same for turned ones."""
    maps = np.zeros((2, 3, CELLS, CELLS), np.float32)
    cells_px = np.arange(CELLS) * CELL_PX
    for line in patch.lines:
        y_px = SIDE_PX - 1 - line.y_px if mirrored and line.turned else line.y_px
        x_px = SIDE_PX - 1 - cells_px if mirrored and not line.turned else cells_px
        down = (y_px - cells_px[:, None]) / CELL_PX
        within = np.clip(np.minimum(x_px - line.left_px, line.right_px - x_px) / CELL_PX + 0.5, 0, 1)
        heat = np.exp(-((down / max(0.75, line.capital_px / 11)) ** 4)) * within
        own = maps[int(line.turned)]
        np.copyto(
            own, np.broadcast_arrays(heat, down, np.log(line.capital_px / UNIT_PX)), where=heat > own[0]
        )
    return np.concatenate([maps[0], maps[1].transpose(0, 2, 1)])


def _loss(output: torch.Tensor, target: torch.Tensor) -> torch.Tensor:
    heat = target[:, 0]
    # A missed line is lost, while a false one only costs its spelling.
    finding = functional.binary_cross_entropy_with_logits(output[:, 0], heat, 1 + heat, reduction="sum")
    errors = (output[:, 1:] - target[:, 1:]).abs()
    return (finding + ((2 * errors[:, 0] + 4 * errors[:, 1]) * heat).sum()) / (100 * BATCH)


def train(
    rng: np.random.Generator, network: nn.Module, patches: list[Patch], steps: int, rate: float
) -> None:
    def loss_of_batch() -> torch.Tensor:
        batch = [(patches[i], rng.random() < 0.5) for i in rng.integers(len(patches), size=BATCH)]
        output = network(
            as_batch([even_contrast(p.grey)[:, :: -1 if mirrored else 1] for p, mirrored in batch])
        )
        target = torch.from_numpy(np.stack([_targets(*pair) for pair in batch]))
        return _loss(output[:, :3], target[:, :3]) + _loss(output[:, 3:], target[:, 3:])

    fit(network, loss_of_batch, steps, rate, orthogonal=True)
