"""The image that the method sees: the scan, or a mix of its colours and of aligned volumes."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from typing import Any

import numpy as np

from ictmseg import InputError, Patch
from ictmseg._grid.patch import Box, shape_of, start_of, whole
from ictmseg._translation import _

from ._scan import Scan
from ._voxels import Map, centreOf


def contrastImage(
    scan: Scan, volumes: Sequence[Any], prompts: Sequence[Patch], outside: Patch
) -> Generator[None, None, np.ndarray]:
    """Return the mix of all channels that best tells the prompts from their surroundings."""
    channels = channelsOf(scan.voxels)
    for other in map(Scan, volumes):
        moved = yield from resampled(other, scan, whole(scan.shape))
        for prompt in prompts:
            if prompt.voxels.size and not np.isfinite(moved[0][prompt.box][prompt.voxels]).any():
                raise InputError(
                    _(
                        "The channel {name} does not cover the prompt. "
                        "Register it to the volume {volume}, or leave it out."
                    ).format(name=repr(other.name), volume=repr(scan.name))
                )
        channels += moved
    if len(channels) == 1:
        return channels[0]
    weights = weightsFor(channels, prompts, scan.spacing(centreOf(prompts[0])), outside)
    image = np.empty(scan.shape, np.float32)
    for k, plane in enumerate(image):
        yield
        plane[:] = mixed([channel[k] for channel in channels], weights)
    return image


def channelsOf(voxels: np.ndarray) -> list[np.ndarray]:
    """Return views of a volume's components. The last of four bytes is opacity, and is left out."""
    if voxels.ndim == 3:
        return [voxels]
    count = 3 if voxels.shape[3] == 4 and voxels.dtype == np.uint8 else voxels.shape[3]
    return list(np.moveaxis(voxels, 3, 0)[:count])


def weightsFor(
    channels: Sequence[np.ndarray],
    prompts: Sequence[Patch],
    spacing: Sequence[float],
    outside: Patch | None = None,
) -> np.ndarray:
    from ictmseg._channels import channel_weights  # It loads scipy.

    if len(channels) == 1:
        return np.ones(1, np.float32)
    return channel_weights(channels, prompts, spacing, outside)


def mixed(channels: Sequence[np.ndarray], weights: np.ndarray) -> np.ndarray:
    if len(channels) == 1:
        return channels[0]
    image = np.zeros(channels[0].shape, np.float32)
    for weight, channel in zip(weights, channels, strict=True):
        image += weight * channel
    return image


def resampled(scan: Scan, onto: Scan, box: Box) -> Generator[None, None, list[np.ndarray]]:
    """Return a scan's channels on a box of another's grid. They are NaN beyond the scan."""
    from scipy import ndimage  # Not at the top, or every start of Slicer would wait for it.

    channels, move = channelsOf(scan.voxels), onto.toWorld.then(scan.toWorld.inverse())
    if scan.shape == onto.shape and _isIdentity(move):
        return [channel[box] for channel in channels]
    images = [np.empty(shape_of(box), np.float32) for _channel in channels]
    points = np.indices((1, *shape_of(box)[1:])).reshape(3, -1).T + start_of(box)
    for k in range(shape_of(box)[0]):
        sources = move(np.add(points, (k, 0, 0))[:, ::-1])[:, ::-1]
        beyond = ((sources < -0.5) | (sources > np.subtract(scan.shape, 0.5))).any(axis=1)
        for image, channel in zip(images, channels, strict=True):
            values = ndimage.map_coordinates(channel, sources.T, np.float32, 1, "nearest")
            image[k] = np.where(beyond, np.nan, values).reshape(image.shape[1:])
        yield
    return images


def _isIdentity(move: Map) -> bool:
    return move.matrix is not None and np.allclose(move.matrix, np.eye(4), atol=1e-6)
