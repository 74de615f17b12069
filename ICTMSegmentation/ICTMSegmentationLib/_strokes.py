"""Strokes on a scan's grid, and the order in which they were made."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ictmseg import Patch

from ._voxels import NOTHING


@dataclass(frozen=True, eq=False)
class Strokes:
    """All that has been marked up to some moment, inside the object and outside it."""

    seed: Patch = NOTHING
    outside: Patch = NOTHING

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Strokes) and all(
            _covers(a, b) and _covers(b, a)
            for a, b in ((self.seed, other.seed), (self.outside, other.outside))
        )

    def plus(self, stroke: Patch, inside: bool) -> Strokes:
        """With one more stroke, which overrules earlier ones where it meets them."""
        if inside:
            return Strokes(union(self.seed, stroke), without(self.outside, stroke))
        return Strokes(without(self.seed, stroke), union(self.outside, stroke))

    def includes(self, other: Strokes) -> bool:
        """Whether nothing of `other` was erased. A brush may paint over the other kind."""
        marked = union(self.seed, self.outside)
        return _covers(marked, other.seed) and _covers(marked, other.outside)


History = tuple[Strokes, ...]


class PaintHistory:
    """Works out the order of painted strokes from the states that their segments go through."""

    def __init__(self) -> None:
        self._seen: list[History] = []
        self._current: History = ()

    def follow(self, strokes: Strokes) -> History:
        """The states that led to `strokes`. One that comes back gets the history that it had."""
        history = next((known for known in self._seen if known[-1] == strokes), None)
        if history is None:
            history = (*filter(strokes.includes, self._current), strokes)
            self._seen.append(history)
        self._current = history
        return history


def union(a: Patch, b: Patch) -> Patch:
    if a.voxels.size == 0 or b.voxels.size == 0:
        return a if a.voxels.size else b
    box = commonBox(a, b)
    return Patch(a.crop(box) | b.crop(box), tuple(axis.start for axis in box))


def without(a: Patch, b: Patch) -> Patch:
    return Patch(a.crop(a.box) & ~b.crop(a.box), a.start).trimmed() if a.voxels.size else a


def commonBox(a: Patch, b: Patch) -> tuple[slice, ...]:
    if a.voxels.size == 0 or b.voxels.size == 0:
        return a.box if a.voxels.size else b.box
    pairs = zip(a.box, b.box, strict=True)
    return tuple(slice(min(s.start, t.start), max(s.stop, t.stop)) for s, t in pairs)


def _covers(a: Patch, b: Patch) -> bool:
    return b.voxels.size == 0 or not np.any(b.voxels & ~a.crop(b.box))
