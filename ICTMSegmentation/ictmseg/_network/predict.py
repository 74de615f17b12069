"""Runs the network on one frame after another, until a frame fits what it shows."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._grid.frame import Frame
from .._grid.patch import Patch, start_of
from .._grid.products import transform
from .._steps import Steps
from .framing import FINE, QUICK, first_frame, fits, next_frame
from .nesting import confined
from .prediction import Prediction
from .prompt import ROUGH, STROKE, Prompt
from .unet import LIKELIEST, OUTLINES, trained
from .view import view

_MOST_FRAMES = 7

# An outline rests once its volume changes by less than this share from frame to frame.
_RESTS = 0.08

# Another outline must score this much more than the likeliest to take its place.
_LEAD = 0.04

# Cells of over this many voxels call for a fine frame.
_COARSE = 1.5


def predict(prompt: Prompt) -> Steps[list[Prediction]]:
    """Return the prediction on each frame. The last one is the best."""
    ndim = len(prompt.problem.shape)
    frame = first_frame(prompt, QUICK[ndim])
    found: list[Prediction] = []
    while len(found) < _MOST_FRAMES:
        found.append(last := look(prompt, frame, found[-1] if found else None))
        yield 1 - 0.6 ** len(found)
        if last.is_slight:
            break
        frame = next_frame(last, QUICK[ndim])
        placed = fits(last.frame, frame) and not last.is_glimpse and last.outline == LIKELIEST
        if placed or (
            len(found) > 2 and math.isclose(last.volume, found[-2].volume, rel_tol=_RESTS)
        ):
            coarse = frame.side > _COARSE * prompt.problem.voxel_size
            if prompt.previous_count or last.frame.count == FINE[ndim] or not coarse:
                break
            frame = next_frame(last, FINE[ndim])
    return found


def look(prompt: Prompt, frame: Frame, before: Prediction | None) -> Prediction:
    """Run the network on one frame, and choose the outline of which it expects the most."""
    seen = view(prompt, frame, before.guess(frame) if before else None)
    outputs = trained(len(frame.shape))(seen.inputs)
    found = Prediction(prompt, seen, outputs, chosen(prompt, outputs.scores))
    from_seed = prompt.kind == STROKE and not prompt.previous_count
    return confined(found) if from_seed and not found.is_glimpse else found


def chosen(prompt: Prompt, scores: np.ndarray) -> int:
    """Choose an outline by its score. A correction takes no gamble on a larger change."""
    lead = np.inf if prompt.previous_count else _LEAD
    return int(np.where(np.array(OUTLINES) == LIKELIEST, scores + lead, scores).argmax())


def sharpened(coarse: Prediction) -> Steps[Prediction]:
    """Give a coarse outline back to the network as a rough mask, so that it keeps to it."""
    box = coarse.box
    inside = transform(coarse.logits, coarse.frame.onto_voxels(box)) > 0
    if not inside.any():
        return coarse
    prompt = replace(coarse.prompt, drawn=Patch(inside, start_of(box)).trimmed(), kind=ROUGH)
    return replace((yield from predict(prompt))[-1], prompt=coarse.prompt)
