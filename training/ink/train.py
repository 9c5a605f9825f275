"""Train the segmenter on a folder of pages and write it as ONNX.

Usage: python -m training.ink.train FOLDER OUTPUT.onnx STEPS [MINUTES]

With MINUTES, the schedule hurries where it must to end by then. OUTPUT is rewritten as training goes on,
and a run that was stopped goes on from the checkpoint in FOLDER.
"""

import sys
import time
import warnings
from pathlib import Path

import cv2
import numpy as np
import onnx
import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from digitize.reader.common.arrays import Floats
from digitize.reader.ink.features import CHANNELS
from digitize.reader.ink.segment import FORMAT
from training.ink.crops import batches
from training.ink.network import Muon, Segmenter

# Trace, mark and foreign. Foreign ink covers the most pixels, and its exact outline matters least.
MAP_WEIGHTS = (1.0, 1.0, 0.3)
KERNEL_RATE, OTHER_RATE = 0.012, 0.005
WARM_UP_STEPS = 60
# The share of training over which the rates fall to nearly nothing.
COOLING = 0.75
# Small batches have noisy statistics; the last steps use the fixed ones that the product will use.
FREEZE_AFTER = 0.55
# Until then the network is wrong everywhere, and its blunders point to nothing.
SEEK_BLUNDERS_AFTER = 0.4
SAVE_EVERY = 500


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


def main(folder: str, output: str, step_count: str, minutes: str = "inf") -> None:
    cv2.setNumThreads(1)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    network = Segmenter().to(memory_format=torch.channels_last)
    kernels = [part for part in network.parameters() if part.ndim == 4 and part is not network.head.weight]
    others = [part for part in network.parameters() if part.ndim < 4 or part is network.head.weight]
    optimizers = (
        Muon(kernels, KERNEL_RATE, weight_decay=0.03),
        torch.optim.AdamW(others, weight_decay=0, fused=True),
    )
    checkpoint, resumed_at = Path(folder) / "checkpoint.pt", 0.0
    if checkpoint.exists():
        weights, resumed_at = torch.load(checkpoint)
        network.load_state_dict(weights)
    started, progress, recent = time.monotonic(), resumed_at, []

    @torch.no_grad()
    def predict(features: Floats) -> Floats | None:
        if progress < SEEK_BLUNDERS_AFTER:
            return None
        page = torch.from_numpy(features)[None].contiguous(memory_format=torch.channels_last)
        blocks = network.eval()(page)[0].permute(1, 2, 0).sigmoid_()
        return (blocks @ torch.eye(3).repeat_interleave(4, 0) / 4).numpy()

    source = batches(Path(folder), predict, np.random.default_rng(round(1000 * resumed_at)))
    for step, (features, labels) in enumerate(source, 1):
        by_clock = (1 - resumed_at) * (time.monotonic() - started) / 60 / float(minutes)
        progress = resumed_at + max(step / int(step_count), by_clock)
        share = min(step / WARM_UP_STEPS, 1, 0.01 + max(1 - progress, 0) / COOLING)
        network.train(progress < FREEZE_AFTER)
        # Plain cross entropy, with no weight on the rare class, keeps the probabilities calibrated.
        by_pixel = binary_cross_entropy_with_logits(network(features), labels, reduction="none")
        losses = by_pixel.mean((0, 2, 3)).view(3, 4).mean(1)
        network.zero_grad()
        (losses @ torch.tensor(MAP_WEIGHTS)).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 0.2)
        for optimizer, rate in zip(optimizers, (KERNEL_RATE, OTHER_RATE), strict=True):
            optimizer.param_groups[0]["lr"] = share * rate
            optimizer.step()
        recent.append(losses.detach().numpy())
        if step % SAVE_EVERY == 0 or progress >= 1:
            print(
                f"step {step}: {np.mean(recent, axis=0).round(4)} after {time.process_time():.0f} s",
                flush=True,
            )
            recent.clear()
            export(network, output)
            torch.save((network.state_dict(), progress), checkpoint)
        if progress >= 1:
            checkpoint.unlink()
            return


if __name__ == "__main__":
    main(*sys.argv[1:])
