"""Tells when a bare seed may mean a larger or a smaller object than the one that the frames led to.

In doubt, the network's first frame gives a blend of the objects, and later frames keep to one.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from .._grid.morphology import dilate
from .nesting import closed_outlines
from .prediction import Prediction
from .unet import LARGER
from .view import View

# An outline that scores under the first may have shrunk to a speck of texture. The first frame's
# logits, raised by the second, then start another.
_UNSURE, _WIDER = 0.52, 1.5

# If over this share of such a speck lies on no edge, the closed outline around it starts the other.
_EDGELESS = 0.6

# So it does for an outline that scores under the first, if it is larger by a factor between the
# second, and the network's larger outline has the third share of its volume.
_COMPLETE, _PART, _OFFERED = 0.8, (1.2, 6.0), 0.65

# What grows from a closed outline scores high even if it is wrong, so it must lead by this much.
_BETTER = 0.08

# A rim adds up to this many times the volume of its core, and may trail it by `_BETTER`. Its
# contrast on one side is at least the second share of that on the other.
_RIM, _RIDGE = 2.0, 0.4

# A seed that is this many interquartile ranges from its outline's median may lie in a lesion.
_UNLIKE = 0.7

# A lesion has less than this share of its organ. By dimension, the network's outlines agree on it
# by more than the second, and on texture or speckle by less.
_LESION, _DISTINCT = 0.2, {2: 0.5, 3: 0.38}

# An outline is disputed if under the first share of it lies on no edge, and yet the network's
# outlines agree by less than the second. It may then lack a part, or hold two organs that touch.
_ON_EDGES, _AGREED = 0.15, 0.8

# With the part that it lacks, it is larger by a factor between these.
_SHORT = (1.15, 1.5)

# Necks are looked for at these shares of the greatest depth.
_LEVELS = (0.4, 0.55, 0.7)

# One of two organs scores over the first. The other is deeper than their neck by the second.
_SURE, _NECK = 0.75, 1.05


def wider_start(first: Prediction, last: Prediction) -> tuple[Prediction, float] | None:
    """If `last` may have stopped short, give a guess to start again from, and the score to beat."""
    if last.score > _COMPLETE:
        for closed in closed_outlines(last):
            if _adds_rim(closed, last):
                return closed, last.score - _BETTER
            if _SHORT[0] < closed.volume / max(last.volume, 1) < _SHORT[1] and _is_disputed(last):
                return closed, last.score
        return None
    larger = (one for one in closed_outlines(first) if one.volume > _PART[0] * last.volume)
    if around := next(larger, None):
        offered = max(replace(one, outline=LARGER).volume for one in (first, last))
        is_part = around.volume < min(_PART[1] * last.volume, offered / _OFFERED)
        if is_part or (last.score < _UNSURE and last.edgeless > _EDGELESS):
            return around, last.score + _BETTER
    return (first.raised(_WIDER), last.score) if last.score < _UNSURE else None


def may_hold_less(first: Prediction, last: Prediction) -> bool:
    """Tell whether the seed may mean a lesion within `last`, or one of two organs in it."""
    return stands_out(first.view, last) or (_is_disputed(last) and _has_neck(last))


def is_meant(inner: Prediction, first: Prediction, last: Prediction) -> bool:
    """Tell whether what grew from the surest cells about the seed takes the place of `last`."""
    if inner.score > _SURE and _is_disputed(last) and _ends_at_neck(inner, last):
        return True
    return (
        inner.score > _UNSURE
        and inner.agreement > _DISTINCT[inner.cells.ndim]
        and inner.volume < _LESION * last.volume
        and stands_out(first.view, last)
    )


def stands_out(view: View, outline: Prediction, by: float = _UNLIKE) -> bool:
    """Tell whether the seed is unlike the bulk of its outline, as a lesion is unlike its organ."""
    values, inside = view.values, outline.guess(view.frame).logits > 0
    if not inside.any():
        return False
    low, median, high = np.quantile(values[inside], [0.25, 0.5, 0.75])
    return bool(abs(values[view.drawn].mean() - median) > by * (high - low))


def _adds_rim(whole: Prediction, core: Prediction) -> bool:
    """Tell whether `whole` adds a layer that is brighter, or darker, than both of its sides."""
    inner, outer = core.logits > 0, whole.logits > 0
    rim, beyond = outer & ~inner, dilate(outer) & ~outer
    if not (_PART[0] < whole.volume / max(core.volume, 1) < 1 + _RIM and inner.any()):
        return False
    values = core.view.values
    low, high = sorted(np.median(values[rim]) - [np.median(values[c]) for c in (inner, beyond)])
    return bool(low > _RIDGE * high > 0 or high < _RIDGE * low < 0)


def _ends_at_neck(part: Prediction, whole: Prediction) -> bool:
    """Tell whether what `whole` has beyond `part` is thicker than the place where they meet."""
    own = part.guess(whole.frame).logits > 0
    rest = _depth(whole) * ~own
    return bool(rest.max() > _NECK * rest[dilate(own)].max(initial=whole.frame.side))


def _has_neck(outline: Prediction) -> bool:
    """Tell whether an outline falls into two sizeable parts at some depth."""
    depth = _depth(outline)
    for level in np.multiply(_LEVELS, depth.max()):
        labels = ndimage.label(depth > level)[0]
        if len(np.unique(labels[depth > _PART[0] * level])) > 1:
            return True
    return False


def _depth(outline: Prediction) -> np.ndarray:
    frame = outline.frame
    inside = (outline.logits > 0) & frame.within
    return ndimage.distance_transform_edt(inside, frame.step * frame.grid.spacing)


def _is_disputed(outline: Prediction) -> bool:
    return outline.agreement < _AGREED and outline.edgeless < _ON_EDGES
