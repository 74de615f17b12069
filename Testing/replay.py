"""Lets the tests of the Slicer side compute each automatic outline only once.

Hundreds of them click on the same few balls. A call of `ictmseg.start` whose arguments are, voxel
for voxel, those of an earlier one takes the same steps and ends with the same result.
"""

import hashlib
import pickle
from dataclasses import replace

import numpy as np

import ictmseg

_RECORDS = {}
_STEP = ictmseg.Run.step  # Tests that patch it mean the run that the product holds.


def replaying(start):
    """Wrap `ictmseg.start`. The solvers by name always run, since their fronts can be stopped."""

    def replayed(image, *arguments, **keywords):
        if keywords.get("method") in ("ictm", "drlse") or image.size > 10**6:
            return start(image, *arguments, **keywords)
        # A result reads these again for its other sizes, and a test may have changed them by then.
        stored = pickle.dumps((np.array(image), arguments, sorted(keywords.items())))
        image, arguments, items = pickle.loads(stored)
        key = hashlib.sha1(stored).digest()
        run = None if key in _RECORDS else start(image, *arguments, **dict(items))
        return ictmseg.Run(_steps(key, run), image.shape)

    return replayed


def _steps(key, run):
    if run is None:
        yield from _RECORDS[key][0]
    else:
        fractions = []
        while _STEP(run):
            fractions.append(run.progress)
            yield run.progress
        _RECORDS[key] = fractions, run.result
    result = _RECORDS[key][1]

    def resize(size):
        return _steps((key, size), None if (key, size) in _RECORDS else result.start_resize(size))

    return replace(result, _resize=result._resize and resize)
