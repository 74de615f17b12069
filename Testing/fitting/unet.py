"""The U-Net of `ictmseg._auto.network.unet` in PyTorch, and the optimiser that trains it."""

from __future__ import annotations

import numpy as np
import torch
from torch.nn import functional

from ictmseg._auto.network.unet import GUIDES, block_order
from Testing.fitting.networks import Arrays

Weights = dict[str, torch.Tensor]

CHANNELS, FACTS = 15, 7

# Short floats are the faster where the processor has them, and several times slower elsewhere.
FLOAT = torch.bfloat16 if torch.cpu._is_avx512_bf16_supported() else torch.float32

# By dimension, each level's width and its convolutions on the way down and up.
_LEVELS = {
    2: [(32, 1, 1), (48, 1, 1), (64, 1, 1), (64, 3, 0)],
    3: [(24, 1, 1), (48, 2, 1), (64, 3, 0)],
}


def untrained(ndim: int) -> Arrays:
    rng, block, before = np.random.default_rng(0), 2**ndim, CHANNELS
    arrays = {}

    def draw(name: str, *shape: int, gain: float = 1) -> None:
        arrays[name] = rng.normal(0, gain / np.sqrt(np.prod(shape[:-1])), shape).astype("f4")

    for level, (width, down, up) in enumerate(_LEVELS[ndim]):
        draw(f"down{level}", block * before, width)
        draw(f"down{level}.facts", FACTS + 1, width, gain=0.3)
        if level:
            draw(f"up{level - 1}", width, block * before, gain=0.5)
        for way, count in (("down", down), ("up", up)):
            for n in range(count):
                draw(f"{way}{level}.{n}", 3 ** (ndim - 1), 3 * width, width, gain=0.6)
                draw(f"{way}{level}.{n}.bias", width, gain=0)
        before = width
    draw("out", _LEVELS[ndim][0][0], GUIDES + block, gain=0.1)
    draw("out.bias", GUIDES + block, gain=0)
    return arrays


def forward(weights: Weights, cells: torch.Tensor, facts: torch.Tensor) -> torch.Tensor:
    """For a batch of views in blocks, the log odds in blocks. The type is that of `cells`."""
    ndim = cells.ndim - 2
    w = {name: value.to(cells.dtype) for name, value in weights.items()}
    order = [0, *(axis + 1 for axis in block_order(ndim))]
    convolve = functional.conv3d if ndim == 3 else functional.conv2d
    facts = functional.pad(facts, (0, 1), value=1).to(cells.dtype).view(len(cells), *[1] * ndim, -1)

    def residuals(name: str, x: torch.Tensor) -> torch.Tensor:
        for n in range(sum(f"{name}.{n}" in w for n in range(9))):
            kernel = w[f"{name}.{n}"].view(*[3] * ndim, x.shape[-1], -1)
            kernel = kernel.movedim(-1, 0).contiguous().movedim(-1, 1)
            out = convolve(x.relu().movedim(-1, 1), kernel, w[f"{name}.{n}.bias"], padding=1)
            x = x + out.movedim(1, -1)
        return x

    skips: list[torch.Tensor] = []
    x = cells
    while f"down{(level := len(skips))}" in w:
        if skips:
            half = x.shape[1] // 2
            x = x.reshape(len(x), *(half, 2) * ndim, -1).permute(order).flatten(ndim + 1)
        x = residuals(f"down{level}", x @ w[f"down{level}"] + facts @ w[f"down{level}.facts"])
        skips.append(x)
    skips.pop()
    while skips:
        x = (x.relu() @ w[f"up{len(skips) - 1}"]).unflatten(-1, (*[2] * ndim, -1))
        x = x.permute(np.argsort(order).tolist()).reshape(skips[-1].shape) + skips.pop()
        x = residuals(f"up{len(skips)}", x)
    out = x.relu() @ w["out"] + w["out.bias"]
    guides = cells.unflatten(-1, (2**ndim, -1))[..., :GUIDES].movedim(-1, 0).contiguous()
    found = out[..., GUIDES:].float()
    for n in range(GUIDES):
        found = found + out[..., n, None] * guides[n]
    return found


class Muon:
    """Orthogonalised momentum for the matrices (Jordan and others, 2024), and Adam for the rest."""

    def __init__(self, weights: Weights) -> None:
        plain = [name for name in weights if name.endswith(("bias", "facts", "out"))]
        self._adam = torch.optim.Adam([weights[name] for name in plain], betas=(0.9, 0.98))
        self._matrices = [(w, torch.zeros_like(w)) for n, w in weights.items() if n not in plain]
        self._all = list(weights.values())

    @torch.no_grad()
    def step(self, rate: float) -> None:
        torch.nn.utils.clip_grad_norm_(self._all, 1.0)
        self._adam.param_groups[0]["lr"] = 0.3 * rate
        self._adam.step()
        for weight, momentum in self._matrices:
            momentum.lerp_(weight.grad, 0.1)
            x = weight.grad.lerp(momentum, 0.9).flatten(0, -2)
            tall = len(x) > x.shape[1]
            x = ((x.T if tall else x) / (x.norm() + 1e-12)).to(FLOAT)
            for _ in range(5):
                square = x @ x.T
                x = torch.addmm(x, -4.775 * square + 2.0315 * square @ square, x, beta=3.4445)
            weight.mul_(1 - 0.04 * rate).sub_(
                (x.T if tall else x).reshape(weight.shape), alpha=rate
            )
        for weight in self._all:
            weight.grad = None
