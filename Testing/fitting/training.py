"""Trains the U-Net on the views that its own answers lead to."""

from __future__ import annotations

import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator

import numpy as np
import torch
from torch.nn import functional

from ictmseg._auto.network.unet import blocks, unblocked
from Testing.fitting.episodes import Episode, Lesson
from Testing.fitting.networks import Arrays
from Testing.fitting.unet import FLOAT, Muon, forward

# Scenes in progress at once, and the lessons that are remembered.
_SCENES, _REMEMBERED = 250, 1500

# Views in a batch that are new, and that are remembered. A new one costs three times as much.
_NEW, _AGAIN = 6, 13

_RATE = 0.004


def train(
    name: str,
    arrays: Arrays,
    begin: Callable[[np.random.Generator], Episode],
    rates: np.ndarray,
    rng: np.random.Generator,
) -> Iterator[Arrays]:
    """One step for each share of the full rate in `rates`. Yields the weights now and then."""
    weights = {key: torch.tensor(array, requires_grad=True) for key, array in arrays.items()}
    optimiser, overlaps, began = Muon(weights), defaultdict(list), time.time()
    waiting: deque[tuple[Episode, Lesson]] = deque()
    old: deque[Lesson] = deque(maxlen=_REMEMBERED)

    def advance(running: Episode | None, odds: np.ndarray | None) -> None:
        lesson = None if running is None else running.send(odds)
        while running is None or lesson is None:
            running = begin(rng)
            lesson = next(running)
        waiting.append((running, lesson))

    for _ in range(_SCENES):
        advance(None, None)
    for step, rate in enumerate(rates, 1):
        new = [waiting.popleft() for _ in range(_NEW)]
        batch = [_example(lesson, None) for _, lesson in new]
        if len(old) > 10 * _AGAIN:
            batch += [_example(old[n], rng) for n in rng.choice(len(old), _AGAIN, False)]
        cells, facts, truth = map(torch.stack, zip(*batch, strict=True))
        odds = forward(weights, cells, facts)
        _loss(odds.flatten(1), truth.flatten(1)).mean().backward()
        optimiser.step(_RATE * min(step / 100, 1) * rate)
        for (running, lesson), answer in zip(new, odds.detach().numpy(), strict=False):
            answer = unblocked(answer)[..., 0]
            inside, wanted = answer > 0, lesson.truth > 0.5
            both, either = (inside & wanted).sum(), inside.sum() + wanted.sum()
            overlaps[lesson.kind].append((2 * both + 1) / (either + 1))
            old.append(lesson)
            advance(running, answer)
        if step % 500 == 0 or step == len(rates):
            means = [f"{kind} {np.mean(v):.3f} ({len(v)})" for kind, v in sorted(overlaps.items())]
            print(f"{name}: step {step}, {time.time() - began:.0f} s:", *means, flush=True)
            overlaps.clear()
            yield {key: weight.detach().numpy() for key, weight in weights.items()}


def _example(lesson: Lesson, turning: np.random.Generator | None) -> list[torch.Tensor]:
    """A lesson's cells in blocks, its facts and its truth."""
    cells, truth = np.moveaxis(lesson.view.channels, 0, -1), lesson.truth[..., None]
    if turning is not None:
        ndim = lesson.truth.ndim
        order, flips = turning.permutation(ndim), np.flatnonzero(turning.random(ndim) < 0.5)
        cells, truth = (np.flip(x, flips).transpose(*order, ndim) for x in (cells, truth))
    return [
        torch.from_numpy(blocks(cells)).to(FLOAT),
        torch.from_numpy(lesson.view.facts),
        torch.from_numpy(blocks(truth)),
    ]


def _loss(odds: torch.Tensor, truth: torch.Tensor) -> torch.Tensor:
    """Soft Dice, and cross-entropy per cell of the object. No view outweighs the rest."""
    known, truth = (truth >= 0).float(), truth.clamp(min=0)
    entropy = functional.binary_cross_entropy_with_logits(odds, truth, known, reduction="none")
    chance = known * odds.sigmoid()
    size = 0.5 * (truth + chance).sum(1) + 10
    overlap = ((truth * chance).sum(1) + 10) / size
    return torch.log1p(entropy.sum(1) / size.detach()) + 0.7 * (1 - overlap)
