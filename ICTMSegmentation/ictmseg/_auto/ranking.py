"""Scores candidate outlines. Their order depends on neither units, polarity nor scale."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .boundary_measures import Measures

# Higher is better. A rounded logistic fit: docs/method.md gives the method.
WEIGHTS = {
    "gaps": -22.0,
    "breaches": -2.0,
    # With gaps paid for, sheer strength marks the skin or the edge of the field of view.
    "excess": -2.0,
    "evenness": 0.8,
    "depth": 7.0,
    # Scans are planned to hold the object. The cost is capped, because some objects are cut.
    "cut off": -2.0,
    # A good outline well within this one is more likely what was meant.
    "inner outline": -2.3,
    # Unless its edges run the other way: then the two are the sides of an enhancing rim.
    "rim": 15.0,
    "contrast": 0.4,
    # People paint on the tissue that they mean, not on an exception within it.
    "atypical": -1.5,
    # A short curve can lie on edges by luck. A closed surface hardly can.
    "speckle": -30.0,
    # Outside strokes are painted just beyond the object.
    "fenced": 5.0,
    # A dab on a nodule means the nodule, however much better the edges of its lung are.
    "host": -7.0,
}

# An inner outline with this many times the gaps is a part, such as a lobe, and no rival.
_RIVAL = 4

# The share of an organ's volume up to which a part that stands out is a lesion, and not a core.
_GUEST = 1 / 30


def terms(measures: Sequence[Measures], volumes: Sequence[float]) -> np.ndarray:
    """A row for each of one search's candidates, with a column for each of `WEIGHTS`."""
    rows, pairs = [], list(zip(measures, volumes, strict=True))
    hosting = [(_hosts(e, f), v) for e, v in pairs for f, small in pairs if small < _GUEST * v]
    for e, volume in pairs:
        others = [(f, v / volume) for f, v in pairs]
        rivals = [f for f, share in others if share < 0.4 and f.gaps < _RIVAL * e.gaps]
        inner = max([0.4] + [f.enclosure for f in rivals])
        opposed = [f for f, share in others if 0.25 < share < 0.87 and f.direction != e.direction]
        rim = max([0.0] + [0.4 - f.breaches for f in opposed])
        # Whatever is larger than a host is no likelier to be meant.
        host = max([0.0] + [degree for degree, v in hosting if v <= volume])
        breaches, cut_off = math.log(e.breaches + 0.02), min(e.cut_off / 0.05, 1)
        outline = [e.gaps, breaches, e.excess, e.evenness, e.depth, cut_off, inner, rim]
        rows.append([*outline, e.contrast, e.atypical, e.speckle, e.fenced, host])
    return np.array(rows)


def _hosts(outer: Measures, inner: Measures) -> float:
    """From 0 to 1, as `outer` is made of the tissue that `inner` stands out from."""
    half_way = (inner.beyond - inner.within) / 2
    likeness = (outer.within - inner.within) / half_way if half_way else 0.0
    luck = inner.speckle * WEIGHTS["speckle"] / WEIGHTS["host"]
    return max(inner.distinct - luck, 0) * min(max(likeness, 0), 1)


def scores(measures: Sequence[Measures], volumes: Sequence[float]) -> np.ndarray:
    return terms(measures, volumes) @ np.array(list(WEIGHTS.values()))
