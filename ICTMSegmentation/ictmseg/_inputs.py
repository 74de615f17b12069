"""Checks what the caller gave, and brings it to the one form that the solvers work on."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError
from ._grid.image import MAX_VOXELS, Grid
from ._grid.patch import Patch, intersect, start_of, whole, within
from ._solvers.problem import Problem
from ._translation import _

Mask = ArrayLike | Patch
Spacing = Sequence[float] | np.ndarray | float | None


def grid(image: ArrayLike, spacing: Spacing, ndim: int | None = None) -> Grid:
    """Check an image and its spacing. Reads no voxels unless the image is RGB."""
    array = _numbers(image, "image")
    if array.size > MAX_VOXELS:
        raise InputError(
            _(
                "The image has {count:,} voxels and the limit is {limit:,}. "
                "Crop it around the object or resample it."
            ).format(count=array.size, limit=MAX_VOXELS)
        )
    try:
        steps = np.asarray(1.0 if spacing is None else spacing, float)
    except (TypeError, ValueError):
        raise InputError(
            _("spacing cannot be {value!r}. Give one length in mm per axis.").format(value=spacing)
        ) from None
    if steps.ndim == 1 and ndim is None:
        ndim = steps.size
    if ndim is not None and array.ndim == ndim + 1 > 2:
        array = _without_extra_axis(array)
    if array.ndim == 4:
        array = _without_extra_axis(array)
    if array.ndim not in (2, 3) or sum(n > 1 for n in array.shape) < 2 or array.size == 0:
        raise InputError(
            _("The image has shape {shape}. Give a 2D or 3D grey image.").format(shape=array.shape)
        )
    if steps.shape not in ((), (array.ndim,)):
        raise InputError(
            _(
                "spacing has {count} values for an image with {axes} axes. "
                "Give one length in mm per axis, in array order."
            ).format(count=steps.size, axes=array.ndim)
        )
    if not np.all(np.isfinite(steps) & (steps > 0)):
        raise InputError(
            _("The spacing is {value}. Give a positive, finite length in mm for each axis.").format(
                value=steps.tolist()
            )
        )
    kept = np.array(array.shape) > 1
    return Grid(array.squeeze(), np.broadcast_to(steps, array.ndim)[kept], array.shape)


def problem(
    image: ArrayLike, seed: Mask, spacing: Spacing, outside: Mask | None, mask: Mask | None
) -> Problem:
    """Check everything that `segment` takes, apart from its parameters."""
    seed_voxels = _numbers(seed.voxels if isinstance(seed, Patch) else seed, "seed")
    base = grid(image, spacing, seed_voxels.ndim)
    inside = _patch(seed, "seed", base, one_label=True)
    if inside.voxels.size == 0:
        raise InputError(
            _("The seed is empty, or lies off the image. Paint a dab inside the object.")
        )
    against = None if outside is None else _patch(outside, "outside", base, one_label=False)
    if against is not None and against.voxels.size == 0:
        against = None
    allowed = None if mask is None else _patch(mask, "mask", base, one_label=False)
    if allowed is not None:
        inside = Patch(inside.voxels & allowed.crop(inside.box), inside.start).trimmed()
        if inside.voxels.size == 0:
            raise InputError(
                _(
                    "The seed lies outside the allowed region (the mask, ROI or editable area). "
                    "Paint inside that region, or enlarge it."
                )
            )
    if against is not None:
        inside = Patch(inside.voxels & ~against.crop(inside.box), inside.start).trimmed()
        if inside.voxels.size == 0:
            raise InputError(
                _("The outside strokes cover the whole seed. Erase them from the seed.")
            )
    if inside.voxels.shape == base.shape and inside.voxels.all():
        raise InputError(_("The seed fills the whole image. Paint only inside the object."))
    return Problem(base.image, base.spacing, base.given_shape, inside, against, allowed)


def _numbers(value: ArrayLike, name: str) -> np.ndarray:
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "biuf" or array.ndim == 0:
        raise InputError(
            _("The {name} is not an array of real numbers. Give a numpy array.").format(name=name)
        )
    return array


def _without_extra_axis(array: np.ndarray) -> np.ndarray:
    """Drop a last axis of grey RGB(A), or the time axis of a single frame."""
    if array.shape[-1] in (3, 4):
        if all(np.array_equal(array[..., 0], array[..., c], equal_nan=True) for c in (1, 2)):
            return array[..., 0]
        if array.shape[0] > 1 or array.ndim == 4:
            raise InputError(
                _(
                    "The image is in colour or has several frames. "
                    "Convert it to grey, or pick one channel or frame."
                )
            )
    if array.shape[-1] == 1:
        return array[..., 0]
    if array.shape[0] == 1:
        return array[0]
    if array.ndim == 4:
        raise InputError(
            _("The image has several frames (shape {shape}). Pick one frame.").format(
                shape=array.shape
            )
        )
    return array


def _patch(value: Mask, name: str, base: Grid, one_label: bool) -> Patch:
    """A trimmed bool patch on the grid's own axes."""
    shape = base.given_shape
    given = _numbers(value.voxels if isinstance(value, Patch) else value, name)
    if given.ndim == 4 and not isinstance(value, Patch) and given.size == math.prod(shape):
        given = _without_extra_axis(given)
    if isinstance(value, Patch) and given.ndim == len(value.start) == len(shape):
        box = Patch(given, tuple(map(int, value.start))).box
        shared = intersect(box, whole(shape))
        patch = Patch(given[within(shared, box)], start_of(shared)).trimmed()
    elif not isinstance(value, Patch) and given.shape == shape:
        patch = Patch(given, (0,) * len(shape)).trimmed()
    else:
        raise InputError(
            _(
                "The {name} has shape {given} and the image has shape {shape}. "
                "Resample the {name} onto the image's grid."
            ).format(name=name, given=given.shape, shape=shape)
        )
    voxels = patch.voxels
    if voxels.dtype != bool:
        if voxels.dtype.kind == "f" and np.isnan(voxels).any():
            raise InputError(
                _("The {name} holds NaN. Use 0 for voxels that are not marked.").format(name=name)
            )
        labels = voxels[voxels != 0]
        if one_label and labels.size and labels.min() != labels.max():
            listed = ", ".join(f"{label:g}" for label in np.unique(labels)[:8])
            raise InputError(
                _(
                    "The {name} holds several labels ({labels}). Pick one, as in {name} == label."
                ).format(name=name, labels=listed)
            )
        voxels = voxels != 0
    kept = [axis for axis, n in enumerate(shape) if n > 1]
    sizes = [voxels.shape[axis] if voxels.size else 0 for axis in kept]
    return Patch(voxels.reshape(sizes), tuple(patch.start[axis] for axis in kept))
