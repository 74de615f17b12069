"""Runs the network on a batch of lessons, each turned at random, and judges its answers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import torch
from torch.nn import functional

from ictmseg._network.unet import (
    GUIDES,
    LARGER,
    LIKELIEST,
    SMALLER,
    Outputs,
    blocks,
    turned,
    unturned,
)

from .lessons import Lesson
from .model import FLOAT, Tensors, forward

# Weights against the likeliest outline: the other outline, the scores and the voxels.
_OTHER, _SCORES, _VOXELS = 0.6, 0.4, 0.6


def judge(
    weights: Tensors, lessons: Sequence[Lesson], answered: int, rng: np.random.Generator
) -> tuple[torch.Tensor, list[tuple[Outputs, np.ndarray]]]:
    """Return the summed loss, and for the first few lessons the outputs with each outline's Dice.

    All lessons must have frames of one shape.
    """
    ndim = lessons[0].points.shape[1]
    turns = [(rng.permutation(ndim), np.flatnonzero(rng.random(ndim) < 0.5)) for _ in lessons]
    batch = zip(
        *(_turned(one, *turn) for one, turn in zip(lessons, turns, strict=True)), strict=True
    )
    cells, scalars, fields, images, points, at_points, loss_terms = (
        torch.from_numpy(np.stack(arrays)) for arrays in batch
    )
    logits, gains, scores = forward(weights, cells.to(FLOAT), scalars)
    target, weight, voxels = fields.flatten(2).unbind(1)
    sign, unseen, trifle, held = loss_terms.T
    change = sign[:, None, None] * logits.flatten(2)
    with torch.no_grad():
        changed = (change > 0).float()
        sizes, both = (changed @ torch.stack([voxels, voxels * target], -1)).unbind(-1)
        wanted = (voxels * target).sum(1) + unseen
        dice = (2 * both + 1) / (sizes + wanted[:, None] + 1)
        other = torch.where(sign * (wanted - sizes[:, LIKELIEST]) > 0, LARGER, SMALLER)
    # The smaller and the larger outline learn only from the cases that the likeliest gets wrong.
    pair = change[torch.arange(len(other))[:, None], torch.stack([0 * other + LIKELIEST, other], 1)]
    first, second = _outline_loss(pair, *(x[:, None] for x in (target, weight, trifle, held))).T
    loss = first + _OTHER * (1.05 - dice[:, LIKELIEST]) * second
    loss += _SCORES * functional.binary_cross_entropy_with_logits(
        scores, dice, reduction="none"
    ).mean(1)
    loss += _VOXELS * _voxel_loss(logits[:, LIKELIEST], gains, images, points, at_points, sign)
    answers = []
    for n, turn in enumerate(turns[:answered]):
        found = unturned(torch.cat([logits[n], gains[n]]).detach().numpy(), *turn)
        outputs = Outputs(found[:-GUIDES], found[-GUIDES:], scores[n].detach().sigmoid().numpy())
        answers.append((outputs, dice[n].numpy()))
    return loss.sum(), answers


def _turned(lesson: Lesson, order: np.ndarray, flips: np.ndarray) -> list[np.ndarray]:
    channels, scalars = turned(lesson.inputs, order, flips)
    fields = np.flip(lesson.fields, tuple(flips + 1)).transpose(0, *(order + 1))
    points = 2 * lesson.points / (len(lesson.fields[0]) - 1) - 1
    points[:, flips] *= -1
    # PyTorch takes coordinates from the last axis to the first.
    points = points[:, order[::-1]]
    cells = blocks(np.moveaxis(channels, 0, -1))
    return [cells, scalars, fields, channels[:GUIDES], points, lesson.at_points, lesson.loss_terms]


def _outline_loss(
    logits: torch.Tensor,
    target: torch.Tensor,
    weight: torch.Tensor,
    trifle: torch.Tensor,
    held: torch.Tensor,
) -> torch.Tensor:
    """Add soft Dice to the cross-entropy, which is scaled so that no view outweighs the rest.

    The scale must not depend on the truth. If it did, small objects would count for more, and the
    network would answer too small wherever it is in doubt. A cell is worth changing if its chance
    exceeds half the Dice of the whole outline, `held` included. By the Dice of the change alone, a
    doubtful correction would take far too much.
    """
    wanted, chance = target * weight, logits.sigmoid()
    entropy = (functional.softplus(logits) * weight - logits * wanted).sum(-1)
    predicted = (chance * weight).sum(-1)
    both, size = (chance * wanted).sum(-1), 0.5 * (wanted.sum(-1) + predicted.detach()) + trifle
    dice = (both.detach() + trifle + held) / (size + held)
    scale = predicted.detach() + trifle + 0.01 * weight.sum(-1)
    return 3 * torch.log1p(entropy / (5 * scale)) + 0.7 * (dice / 2 * predicted - both) / size


def _voxel_loss(
    logits: torch.Tensor,
    gains: torch.Tensor,
    images: torch.Tensor,
    points: torch.Tensor,
    at_points: torch.Tensor,
    sign: torch.Tensor,
) -> torch.Tensor:
    """Judge the region term that ICTM gets, at single voxels."""
    fields = torch.cat([(logits - (gains * images).sum(1))[:, None], gains], 1)
    grid = points.view(len(points), *[1] * (points.shape[-1] - 1), *points.shape[1:])
    sampled = functional.grid_sample(fields, grid, align_corners=True).flatten(2)
    found = sign[:, None] * (sampled[:, 0] + (sampled[:, 1:] * at_points[:, :GUIDES]).sum(1))
    target, weight = at_points[:, GUIDES:].unbind(1)
    entropy = functional.binary_cross_entropy_with_logits(found, target, weight, reduction="none")
    return torch.log1p(2 * entropy.sum(1) / (weight.sum(1) + 20))
