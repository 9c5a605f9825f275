"""A small U-Net that does its work at half resolution and below."""

import torch
from torch import Tensor, nn
from torch.nn.functional import interpolate, relu

from digitize.reader.ink.features import CHANNELS

# Multiples of 8 fill the vector registers.
WIDTHS = (16, 24, 40, 56)


def _convolution(inputs: int, outputs: int, size: int = 3, stride: int = 1, dilation: int = 1) -> nn.Module:
    padding = (size - 1) // 2 * dilation
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, size, stride, padding, dilation, bias=False),
        nn.BatchNorm2d(outputs, momentum=0.02),
    )


class Residual(nn.Module):
    def __init__(self, width: int, dilation: int = 1) -> None:
        super().__init__()
        self.convolution = _convolution(width, width, dilation=dilation)

    def forward(self, values: Tensor) -> Tensor:
        return relu(self.convolution(values).add_(values), inplace=True)


class Segmenter(nn.Module):
    """From features to the logits of trace, mark and foreign ink, each in blocks of 2 by 2 pixels."""

    def __init__(self) -> None:
        super().__init__()
        half, quarter, eighth, sixteenth = WIDTHS
        self.down = nn.ModuleList(
            [
                nn.Sequential(_convolution(CHANNELS, half, 4, 2), nn.ReLU(inplace=True)),
                nn.Sequential(_convolution(half, quarter, 3, 2), nn.ReLU(inplace=True), Residual(quarter)),
                nn.Sequential(_convolution(quarter, eighth, 3, 2), nn.ReLU(inplace=True), Residual(eighth)),
                nn.Sequential(
                    _convolution(eighth, sixteenth, 3, 2),
                    nn.ReLU(inplace=True),
                    Residual(sixteenth),
                    Residual(sixteenth, dilation=2),
                ),
            ]
        )
        pairs = (sixteenth, eighth), (eighth, quarter), (quarter, half)
        self.narrow = nn.ModuleList(_convolution(wide, narrow, 1) for wide, narrow in pairs)
        self.up = nn.ModuleList(Residual(narrow) for _, narrow in pairs)
        self.head = nn.Conv2d(half, 3 * 4, 1)
        nn.init.constant_(self.head.bias, -4.0)

    def forward(self, values: Tensor) -> Tensor:
        skips = []
        for stage in self.down:
            values = stage(values)
            skips.append(values)
        for narrow, stage, skip in zip(self.narrow, self.up, skips[-2::-1], strict=True):
            values = stage(interpolate(narrow(values), scale_factor=2.0).add_(skip))
        return self.head(values)


class Muon(torch.optim.Optimizer):
    """Momentum whose every step is orthogonalized (Jordan and others, 2024), for convolution kernels."""

    def __init__(self, kernels: list[nn.Parameter], lr: float, weight_decay: float) -> None:
        super().__init__(kernels, {"lr": lr, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self) -> None:
        (group,) = self.param_groups
        for kernel in group["params"]:
            momentum = self.state[kernel].setdefault("momentum", torch.zeros_like(kernel))
            momentum.lerp_(kernel.grad, 0.08)
            update = kernel.grad.lerp(momentum, 0.92).reshape(len(kernel), -1)
            update = update / (update.norm() + 1e-12)
            for _ in range(5):
                gram = update @ update.T
                update = 3.4445 * update + (2.0315 * gram @ gram - 4.775 * gram) @ update
            kernel.mul_(1 - group["lr"] * group["weight_decay"])
            kernel.sub_(update.reshape(kernel.shape), alpha=group["lr"])
