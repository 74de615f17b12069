"""Orders the candidates: by merit, and then by size for the slider."""

from __future__ import annotations

import math

import numpy as np

from .candidate import Candidate
from .ranking import scores

# Added to the score of a rough whole mask's own outline, since the user drew it there.
# A closed surface that lies on edges says more than a closed curve does.
_OWN = {2: 1.5, 3: 5.0}

# A lead in score under which the best candidate was the wrong one in over a quarter of trials.
_CLOSE = 1.0

# Sizes on offer differ by this factor of volume at least, and there are at most this many.
_APART = 1.3
_MOST = 7

# The pressure that makes the best outline's two neighbours, one tighter and one looser.
_NUDGE = 0.5


def rank(
    found: list[Candidate], plain: Candidate | None, own: Candidate | None
) -> tuple[list[Candidate], Candidate | None]:
    """The search's candidates, its plain object and the seed's own outline, best first.

    Also returns the runner-up, if it is of quite another size and nearly won.
    """
    if own and any(
        c.volume < 3 * own.volume and 2 * c.measures.gaps < own.measures.gaps for c in found
    ):
        own = None  # a far better outline lies close by, so the seed is only a generous one
    pool = found + ([own] if own else [])
    score = scores([c.measures for c in pool], [c.volume for c in pool])
    score[len(found) :] += _OWN[found[0].mask.ndim]
    ranked = [pool[i] for i in np.argsort(-score)]
    if plain is not None and (held := ranked[0].on(plain.cells)[plain.mask].mean()) < 0.97:
        # The best candidate is a part of the plain object. It stays best if a narrow neck ends it.
        neck = ranked[0].measures.gaps < 0.04 and held < 0.67
        ranked.insert(int(neck), plain)
        return ranked, None
    close = ranked[: np.count_nonzero(score > score.max() - _CLOSE)]
    return ranked, next((c for c in close if not 0.5 < c.volume / ranked[0].volume < 2), None)


def series(ranked: list[Candidate]) -> dict[int, tuple[Candidate, float]]:
    """Each size's candidate and pressure, from small to large. Size 0 is the best."""
    kept: list[Candidate] = []
    for candidate in ranked:
        if all(abs(math.log(candidate.volume / k.volume)) > math.log(_APART) for k in kept):
            kept.append(candidate)
    best = kept[0]
    entries = [(c, 0.0) for c in kept[:_MOST]]
    for sign in (-1, 1):
        if not any(1 < (c.volume / best.volume) ** sign < 2 for c, _ in entries):
            entries.append((best, sign * _NUDGE))
    entries.sort(key=lambda entry: (entry[0].volume, entry[1]))
    return dict(enumerate(entries, -entries.index((best, 0.0))))
