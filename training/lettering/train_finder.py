"""The network that finds numerals and lines of text."""

from dataclasses import replace

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from digitize.reader.common.arrays import Floats
from digitize.reader.print.contrast import even_contrast
from digitize.reader.print.finder import CELL_PX, LINE_MAPS, NUMERAL_MAPS, UNIT_PX, Box
from training.lettering.fitting import Residual, as_batch, fit, layer
from training.lettering.sheets import HEIGHT_PX, WIDTH_PX, Sheet

RATE = 8e-3
BATCH = 6


def build() -> nn.Module:
    head = nn.Conv2d(32, LINE_MAPS.stop, 1)
    with torch.no_grad():
        head.weight *= 0.1
        head.get_parameter("bias").copy_(torch.tensor([-3.0, 0, 0, 0.6, 0, -3, 0, 0]))
    return nn.Sequential(
        layer(1, 8, 5, 2),
        layer(8, 16, 3, 2),
        layer(16, 16),
        layer(16, 32, 3, 2),
        Residual(layer(32, 32)),
        Residual(layer(32, 32, (1, 3), 1, (1, 3))),
        Residual(layer(32, 32)),
        head,
    )


def _targets(numerals: list[Box], lines: list[Box]) -> Floats:
    maps = np.zeros((LINE_MAPS.stop, HEIGHT_PX // CELL_PX, WIDTH_PX // CELL_PX), np.float32)
    rows, columns = np.arange(maps.shape[1])[:, None], np.arange(maps.shape[2])
    for box in numerals:
        right, down = box.x_px / CELL_PX - columns, box.y_px / CELL_PX - rows
        heat = np.exp(-((right / max(0.9, box.width_px / 32)) ** 4) - (down / 0.8) ** 4)
        sizes = np.log(box.width_px / UNIT_PX), np.log(box.height_px / UNIT_PX)
        np.copyto(maps[NUMERAL_MAPS], np.broadcast_arrays(heat, right, down, *sizes), where=heat > maps[0])
    for box in lines:
        down = box.y_px / CELL_PX - rows
        heat = np.exp(-((down / 0.8) ** 4)) * (np.abs(columns * CELL_PX - box.x_px) < box.width_px / 2)
        target = np.broadcast_arrays(heat, down, np.log(box.height_px / UNIT_PX))
        np.copyto(maps[LINE_MAPS], target, where=heat > maps[LINE_MAPS.start])
    return maps


def _flipped(rng: np.random.Generator, sheet: Sheet) -> tuple[Floats, Floats]:
    flip_x, flip_y = rng.random(2) < 0.4

    def moved(box: Box) -> Box:
        x, y = box.x_px, box.y_px
        return replace(box, x_px=WIDTH_PX - 1 - x if flip_x else x, y_px=HEIGHT_PX - 1 - y if flip_y else y)

    contrast = even_contrast(sheet.grey)[:: -1 if flip_y else 1, :: -1 if flip_x else 1]
    return contrast, _targets([moved(b) for _, b in sheet.numerals], [moved(b) for _, b in sheet.lines])


def _loss(output: torch.Tensor, target: torch.Tensor) -> torch.Tensor:
    heat = target[:, 0]
    finding = functional.binary_cross_entropy_with_logits(output[:, 0], heat, reduction="sum")
    placing = ((output[:, 1:] - target[:, 1:]).abs().sum(1) * heat).sum()
    return (finding + 2 * placing) / (20 * BATCH)


def train(rng: np.random.Generator, network: nn.Module, sheets: list[Sheet], steps: int, rate: float) -> None:
    def loss_of_batch() -> torch.Tensor:
        pictures, maps = zip(
            *(_flipped(rng, sheets[i]) for i in rng.integers(len(sheets), size=BATCH)), strict=True
        )
        output, target = network(as_batch(pictures)), torch.from_numpy(np.stack(maps))
        numerals = _loss(output[:, NUMERAL_MAPS], target[:, NUMERAL_MAPS])
        return numerals + 0.7 * _loss(output[:, LINE_MAPS], target[:, LINE_MAPS])

    fit(network, loss_of_batch, steps, rate)
