"""Train the segmenter on a folder of pages and write it as ONNX.

Usage: python -m training.ink.train FOLDER OUTPUT.onnx STEPS
"""

import sys
import time
import warnings
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
import onnx
import torch
from numpy.random import Generator
from torch.nn.functional import binary_cross_entropy_with_logits

from digitize.reader.common.arrays import Floats, Pixels
from digitize.reader.ink.features import CHANNELS, ink_features
from digitize.reader.ink.segment import FORMAT
from training.ink.network import Muon, Segmenter

BATCH, CROP_HEIGHT, CROP_WIDTH = 7, 192, 176
POOL_PAGES = 48
MAP_WEIGHTS = (1.0, 0.5, 0.5)
WARM_UP_STEPS = 60
# Small batches have noisy statistics; the last steps use the fixed ones that the product will use.
FREEZE_AFTER = 0.75


def load_page(file: Path, rng: Generator) -> tuple[Floats, Pixels, Pixels]:
    """Features, labels and some inked places of a page, its colours changed at random."""
    straight, labels = np.split(cv2.imread(str(file)), 2)
    if rng.random() < 0.4:
        straight = cv2.transform(straight, np.eye(3)[rng.permutation(3)])
    if rng.random() < 0.15:
        straight = cv2.cvtColor(straight, cv2.COLOR_RGB2GRAY)
    if rng.random() < 0.5:
        tones = 255 * np.linspace(0, 1, 256) ** np.exp(rng.normal(0, 0.25))
        straight = cv2.LUT(straight, np.round(tones).astype(np.uint8))
    return ink_features(straight), labels, np.argwhere(labels[::4, ::4] > 127)[:, :2] * 4


def batches(files: list[Path], rng: Generator) -> Iterator[tuple[torch.Tensor, torch.Tensor]]:
    """Crops from a pool of pages, which one fresh page enters at each step. Half are centred near ink."""
    pool = deque((load_page(file, rng) for file in files[-POOL_PAGES:]), POOL_PAGES)
    crop = np.array([CROP_HEIGHT, CROP_WIDTH])
    while True:
        for index in rng.permutation(len(files)):
            pool.append(load_page(files[index], rng))
            inputs, targets = [], []
            for page in rng.choice(len(pool), BATCH, replace=False):
                features, labels, inked = pool[page]
                centre = rng.uniform(0, labels.shape[:2])
                if len(inked) and rng.random() < 0.55:
                    centre = inked[rng.integers(len(inked))] + rng.uniform(-0.4, 0.4, 2) * crop
                top, left = np.clip(centre - crop / 2, 0, labels.shape[:2] - crop).astype(int)
                window = np.s_[top : top + CROP_HEIGHT, left : left + CROP_WIDTH]
                direction = -1 if rng.random() < 0.2 else 1
                inputs.append(features.transpose(1, 2, 0)[window][:, ::direction])
                targets.append(labels[window][:, ::direction])
            stacks = np.ascontiguousarray(inputs), np.ascontiguousarray(targets) / np.float32(255)
            yield (
                torch.from_numpy(stacks[0]).permute(0, 3, 1, 2),
                torch.from_numpy(stacks[1]).permute(0, 3, 1, 2),
            )


def export(network: Segmenter, output: str) -> None:
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            torch.nn.Sequential(network, torch.nn.Sigmoid()).eval(),
            (torch.zeros(1, CHANNELS, 64, 64),),
            output,
            input_names=["features"],
            output_names=["maps"],
            dynamic_axes={name: {2: "height", 3: "width"} for name in ("features", "maps")},
            opset_version=17,
            dynamo=False,
        )
    model = onnx.load(output)
    onnx.helper.set_model_props(model, {"format": FORMAT})
    onnx.save(model, output)
    network.train()


def main(folder: str, output: str, step_count: str) -> None:
    steps = int(step_count)
    cv2.setNumThreads(1)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    network = Segmenter().to(memory_format=torch.channels_last)
    kernels = [part for part in network.parameters() if part.ndim == 4 and part is not network.head.weight]
    others = [part for part in network.parameters() if part.ndim < 4 or part is network.head.weight]
    optimizers = Muon(kernels, lr=0.015, weight_decay=0.03), torch.optim.AdamW(others, 0.006, weight_decay=0)

    def rate(step: int) -> float:
        return min((step + 1) / WARM_UP_STEPS, 1, 0.01 + (1 - step / steps) / 0.7)

    schedules = [torch.optim.lr_scheduler.LambdaLR(optimizer, rate) for optimizer in optimizers]
    source = batches(sorted(Path(folder).glob("*.png")), np.random.default_rng(0))
    recent = []
    for step, (features, labels) in zip(range(1, steps + 1), source, strict=False):
        if step > FREEZE_AFTER * steps:
            network.eval()
        # Plain cross entropy, with no weight on the rare class, keeps the probabilities calibrated.
        losses = binary_cross_entropy_with_logits(network(features), labels, reduction="none").mean((0, 2, 3))
        network.zero_grad()
        (losses @ torch.tensor(MAP_WEIGHTS)).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 0.2)
        for optimizer, schedule in zip(optimizers, schedules, strict=True):
            optimizer.step()
            schedule.step()
        recent.append(losses.detach().numpy())
        if step % 250 == 0 or step == steps:
            print(
                f"step {step}: {np.mean(recent, axis=0).round(4)} after {time.process_time():.0f} s",
                flush=True,
            )
            recent.clear()
            export(network, output)


if __name__ == "__main__":
    main(*sys.argv[1:])
