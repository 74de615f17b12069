"""What the network should have said on one view."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ictmseg._grid.frame import ends_of
from ictmseg._grid.kernels import blur_inner, blurred, denoising_taps
from ictmseg._grid.morphology import dilate
from ictmseg._grid.patch import Patch, holds
from ictmseg._grid.topology import attached
from ictmseg._network.prompt import Prompt
from ictmseg._network.view import Guess, Inputs, View, guides

from .scenes.scene import Scene

# Voxels near the outline at which the gains are judged.
_POINTS = 512


class Lesson(NamedTuple):
    inputs: Inputs
    # As (field, *cells): the share of the free voxels that change, the cell's weight in the loss,
    # and its free voxels.
    fields: np.ndarray
    points: np.ndarray  # (point, axis), as fractional cell indices
    at_points: np.ndarray  # (quantity, point): the guides, whether it changes, and its weight
    # The prompt's sign, the changed voxels beyond the frame, the weight of a change too small to
    # matter, and that of the previous outline.
    loss_terms: np.ndarray
    topic: str


def lesson(
    scene: Scene, prompt: Prompt, view: View, guess: Guess | None, change: Patch, topic: str
) -> Lesson:
    """Make the lesson for a prompt that should change the voxels of `change`."""
    frame, free, ndim = view.frame, view.free, view.free.ndim
    share = frame.cover(change).clip(0, 1)
    joined = np.ones(frame.shape, bool)
    if prompt.previous_count:
        # Errors elsewhere are left to other strokes.
        joined = dilate(attached((share > 0.2) | view.drawn, view.drawn))
        share *= joined
    near = 0.1 * blurred(free, (0.8,) * ndim)
    # A cell with few free voxels follows its neighbours, since logits are interpolated.
    target = (share + 0.1 * blurred(share, (0.8,) * ndim)) / (free + near + 1e-4)
    relative = frame.volumes / np.float32(frame.step.prod())
    weight = np.minimum(free + 5 * near, 1) * frame.within * relative**0.3
    voxels = free * frame.within * frame.volumes
    unseen = 0.0
    if not prompt.previous_count and np.any(
        (ends_of(change.box) - frame.edges[:, [0, -1]]) * [-1, 1] > 0
    ):
        unseen = max(np.count_nonzero(change.voxels) - float((target * voxels).sum()), 0)
    held = prompt.previous_count / frame.step.prod()
    trifle = 0.02 * min(held, weight.size / 3) + 2**ndim
    return Lesson(
        view.inputs,
        np.array([target.clip(0, 1), weight, voxels], np.float32),
        *_points(scene, prompt, view, guess, change, joined),
        np.array([prompt.sign, unseen, trifle, held], np.float32),
        topic,
    )


def _points(
    scene: Scene, prompt: Prompt, view: View, guess: Guess | None, change: Patch, joined: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Draw voxels where the outline is expected. The truth has no say in that, which would bias."""
    frame, rng, ndim = view.frame, scene.rng, view.free.ndim
    if guess is None:
        doubt = blurred(view.drawn, (0.08 * frame.count,) * ndim)
    else:
        doubt = np.exp(-0.7 * np.abs(guess.logits)) * (guess.logits != 0)
    chance = np.cumsum((doubt + 1e-9) * (view.free + 1e-3) * frame.within, dtype=float)
    cells = np.unravel_index(np.searchsorted(chance, rng.random(_POINTS) * chance[-1]), frame.shape)
    index = [
        (edges[cell] + widths[cell] * rng.random(_POINTS)).astype(int).clip(0, n - 1)
        for edges, widths, cell, n in zip(
            frame.edges, frame.widths, cells, scene.shape, strict=True
        )
    ]
    offsets = np.indices((3,) * ndim, sparse=True)
    around = [
        (i + o[..., None] - 1).clip(0, n - 1)
        for i, o, n in zip(index, offsets, scene.shape, strict=True)
    ]
    values = blur_inner(view.scale(scene.at(around)), denoising_taps(scene.spacing)).ravel()
    free = holds(prompt.previous, np.array(index)) != prompt.adding
    wanted = guess is not None or prompt.previous_count > 0
    rows = [
        *guides(values, view.noise),
        holds(change, np.array(index)) & joined[cells],
        free & wanted,
    ]
    places = [frame.place(axis, i + 0.5) for axis, i in enumerate(index)]
    return np.array(places, np.float32).T, np.array(rows, np.float32)
