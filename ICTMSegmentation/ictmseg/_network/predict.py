"""Runs the network on one frame after another, until a frame fits what it shows."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._grid.frame import Frame
from .._steps import Steps, portion
from .framing import FINE, QUICK, first_frame, fits, next_frame
from .nesting import closed_outlines, confined
from .prediction import Prediction
from .prompt import ROUGH, STROKE, Prompt
from .unet import LARGER, LIKELIEST, OUTLINES, trained
from .view import view

_MOST_FRAMES = 7

# An outline rests once its volume changes by less than this share from frame to frame.
_RESTS = 0.08

# Another outline must score this much more than the likeliest to take its place.
_LEAD = 0.04

# Cells of over this many voxels call for a fine frame, which need not wait for so close a fit.
_COARSE, _ROUGHLY = 2.0, 1.5

# An outline that scores under the first may have shrunk to a speck of texture. The first frame's
# logits, raised by the second, then start another, which must score more by the third.
_UNSURE, _WIDER, _BETTER = 0.52, 1.5, 0.08

# If over this share of such a speck lies on no edge, the closed outline around it starts the other.
_EDGELESS = 0.6

# So it does for an outline that scores under the first, if it is larger by a factor between the
# second, and the network's larger outline has the third share of its volume.
_SURE, _PART, _OFFERED = 0.8, (1.2, 6.0), 0.65


def predict(prompt: Prompt) -> Steps[list[Prediction]]:
    """Return the prediction on each frame. The last one is the best."""
    first = look(prompt, first_frame(prompt, QUICK[len(prompt.problem.shape)]), None)
    found = [first, *(yield from portion(_closer(first), 0.4, 0.8))]
    if not (first.is_glimpse and (wider := _wider(first, found[-1]))):
        return found
    others = yield from portion(_closer(wider), 0.8, 1)
    return found + others if others and others[-1].score > found[-1].score + _BETTER else found


def _wider(first: Prediction, last: Prediction) -> Prediction | None:
    """Choose a wider guess to start again from, if the outline may have stopped short."""
    if last.score > _SURE:
        return None
    larger = (one for one in closed_outlines(first) if one.volume > _PART[0] * last.volume)
    if around := next(larger, None):
        offered = max(replace(one, outline=LARGER).volume for one in (first, last))
        is_part = around.volume < min(_PART[1] * last.volume, offered / _OFFERED)
        if is_part or (last.score < _UNSURE and last.edgeless > _EDGELESS):
            return around
    return first.raised(_WIDER) if last.score < _UNSURE else None


def narrower(first: Prediction) -> Steps[Prediction]:
    """Follow the smallest thing that the first frame about a seed shows."""
    return (yield from _closer(first.core()))[-1]


def _closer(last: Prediction) -> Steps[list[Prediction]]:
    """Fit frames to a prediction until it rests. Returns the predictions on them."""
    prompt, ndim = last.prompt, len(last.frame.shape)
    found: list[Prediction] = []
    rests = False
    yield 0.0
    while len(found) + 1 < _MOST_FRAMES and not last.is_slight:
        frame = next_frame(last, QUICK[ndim])
        coarse = frame.side > _COARSE * prompt.problem.voxel_size and not prompt.previous_count
        placed = fits(last.frame, frame, _ROUGHLY if coarse else 1)
        if rests or (placed and not last.is_draft and last.outline == LIKELIEST):
            if not coarse or last.frame.count == FINE[ndim]:
                break
            frame = next_frame(last, FINE[ndim])
        found.append(look(prompt, frame, last))
        rests = len(found) > 1 and math.isclose(found[-1].volume, last.volume, rel_tol=_RESTS)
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
