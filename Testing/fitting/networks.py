"""Trains dense networks, and stores them in the form that `ictmseg` evaluates."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import torch

Arrays = dict[str, np.ndarray]


def dense(*widths: int) -> torch.nn.Sequential:
    layers = []
    for a, b in itertools.pairwise(widths):
        layers += [torch.nn.Linear(a, b), torch.nn.ReLU()]
    return torch.nn.Sequential(*layers[:-1])


class Standard:
    """Brings inputs to zero mean and unit variance."""

    def __init__(self, rows: np.ndarray) -> None:
        some = rows[:: 1 + len(rows) // 100_000].astype(float)
        self.mean, self.spread = some.mean(axis=0), some.std(axis=0) + 0.02

    def __call__(self, rows: np.ndarray) -> torch.Tensor:
        return torch.from_numpy((rows - np.float32(self.mean)) / np.float32(self.spread))


def stored(name: str, net: torch.nn.Sequential, standard: Standard | None = None) -> Arrays:
    """The network's arrays, with the standardisation folded into its first layer."""
    arrays = {}
    for n, layer in enumerate(net[::2]):
        weight, bias = layer.weight.detach().numpy().T, layer.bias.detach().numpy()
        if n == 0 and standard:
            weight = weight / standard.spread[:, None]
            bias = bias - standard.mean @ weight
        arrays |= {f"{name}.weight{n}": np.float32(weight), f"{name}.bias{n}": np.float32(bias)}
    return arrays


def set_weights(data_sets: Sequence[str], phantoms: float = 0.25) -> np.ndarray:
    """Phantoms get a fixed share. The larger a data set, the less each of its examples counts."""
    _, which, counts = np.unique(data_sets, return_inverse=True, return_counts=True)
    weight, made = counts[which] ** -0.25, np.array(data_sets) == "phantom"
    return np.where(made, phantoms / made.sum(), (1 - phantoms) * weight / weight[~made].sum())


def descend(
    parameters: Iterable[torch.Tensor],
    loss: Callable[[], torch.Tensor],
    steps: int,
    rate: float,
    decay: float,
) -> None:
    optimiser = torch.optim.AdamW(parameters, rate, weight_decay=decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, rate, total_steps=steps, pct_start=0.1
    )
    for _ in range(steps):
        optimiser.zero_grad()
        loss().backward()
        optimiser.step()
        schedule.step()


def classifier(
    name: str,
    rows: np.ndarray,
    share: np.ndarray,
    weight: np.ndarray,
    hidden: Sequence[int],
    steps: int,
    decay: float = 0.02,
) -> Arrays:
    """A network that gives each row's log odds. Rows are drawn in proportion to `weight`."""
    torch.manual_seed(0)
    rng, batch = np.random.default_rng(0), 1024
    standard, net = Standard(rows), dense(rows.shape[1], *hidden, 1)
    draws = np.searchsorted(
        np.cumsum(weight, dtype=float),
        np.linspace(0, weight.sum(dtype=float), steps * batch + 2)[1:-1],
    )
    batches = iter(rng.permutation(draws).reshape(steps, batch))

    def loss() -> torch.Tensor:
        some = next(batches)
        odds = net(standard(rows.take(some, axis=0)))[:, 0]
        return torch.nn.functional.binary_cross_entropy_with_logits(
            odds, torch.from_numpy(share[some]).float()
        )

    descend(net.parameters(), loss, steps, 0.01, decay)
    return stored(name, net, standard)
