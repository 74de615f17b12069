"""Runs the network on one frame after another, until a frame fits what it shows."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._grid.frame import Frame
from .._steps import Steps, portion
from .framing import FINE, QUICK, first_frame, fits, next_frame
from .nesting import confined
from .prediction import Prediction
from .prompt import ROUGH, STROKE, Prompt
from .rivals import is_meant, may_hold_less, wider_start
from .unet import LIKELIEST, OUTLINES, trained
from .view import view

_MOST_FRAMES = 7

# An outline rests once its volume changes by less than the first share from frame to frame. After
# a change of more than the second it may be halfway between two objects, and gets another frame.
_RESTS, _LEAPS = 0.08, 0.25

# Another outline must score this much more than the likeliest to take its place.
_LEAD = 0.04

# Cells of over this many voxels call for a fine frame, which need not wait for so close a fit.
_COARSE, _ROUGHLY = 2.0, 1.5


def predict(prompt: Prompt) -> Steps[list[Prediction]]:
    """Return the prediction on each frame. The last one is the best."""
    first = look(prompt, first_frame(prompt, QUICK[len(prompt.problem.shape)]), None)
    found = [first, *(yield from portion(_closer(first), 0.4, 0.8))]
    if not first.is_glimpse:
        return found
    if wider := wider_start(first, found[-1]):
        start, to_beat = wider
        others = yield from portion(_closer(start, leaps=True), 0.8, 0.9)
        if others[-1].score > to_beat:
            found += others
    if may_hold_less(first, found[-1]):
        inner = yield from portion(narrower(first), 0.9, 1)
        found.insert(len(found) if is_meant(inner, first, found[-1]) else -1, inner)
    return found


def narrower(first: Prediction) -> Steps[Prediction]:
    """Follow the smallest thing that the first frame about a seed shows."""
    return (yield from _closer(first.core()))[-1]


def _closer(last: Prediction, leaps: bool = False) -> Steps[list[Prediction]]:
    """Fit frames to a prediction until it rests, and at least one if it `leaps` to a new object."""
    prompt, ndim = last.prompt, len(last.frame.shape)
    found: list[Prediction] = []
    rests = False
    yield 0.0
    while len(found) + 1 < _MOST_FRAMES and not last.is_slight:
        frame = next_frame(last, QUICK[ndim])
        coarse = frame.side > _COARSE * prompt.problem.voxel_size and not prompt.previous_count
        placed = fits(last.frame, frame, _ROUGHLY if coarse else 1)
        if rests or (placed and not last.is_draft and last.outline == LIKELIEST):
            if prompt.previous_count or not (leaps or (coarse and last.frame.count < FINE[ndim])):
                break
            if coarse:
                frame = next_frame(last, FINE[ndim])
        found.append(look(prompt, frame, last))
        rests = len(found) > 1 and math.isclose(found[-1].volume, last.volume, rel_tol=_RESTS)
        leaps = not math.isclose(found[-1].volume, last.volume, rel_tol=_LEAPS)
        last = found[-1]
        yield 1 - 0.6 ** len(found)
    return found


def look(prompt: Prompt, frame: Frame, before: Prediction | None) -> Prediction:
    """Run the network on one frame, and choose the outline of which it expects the most."""
    frame_view = view(prompt, frame, before.guess(frame) if before else None)
    outputs = trained(len(frame.shape))(frame_view.inputs)
    found = Prediction(prompt, frame_view, outputs, chosen(prompt, outputs.scores))
    from_seed = prompt.kind == STROKE and not prompt.previous_count
    return confined(found) if from_seed and not found.is_glimpse else found


def chosen(prompt: Prompt, scores: np.ndarray) -> int:
    """Choose an outline by its score. A correction takes no gamble on a larger change."""
    lead = np.inf if prompt.previous_count else _LEAD
    return int(np.where(np.array(OUTLINES) == LIKELIEST, scores + lead, scores).argmax())


def sharpened(coarse: Prediction) -> Steps[Prediction]:
    """Give a coarse outline back to the network as a rough mask, so that it keeps to it."""
    if not (rough := coarse.rough_mask()).voxels.size:
        return coarse
    prompt = replace(coarse.prompt, drawn=rough, kind=ROUGH)
    return replace((yield from predict(prompt))[-1], prompt=coarse.prompt)
