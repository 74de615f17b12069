"""Looks for a baseline's lesions on an aligned later scan, in short steps. No node is changed."""

from __future__ import annotations

import json
from collections.abc import Generator
from dataclasses import replace
from typing import Any

import numpy as np

import ictmseg
from ictmseg import InputError, Patch, Result
from ictmseg._grid.patch import grow, start_of
from ictmseg._measure.tags import METHOD_TAG
from ictmseg._translation import _

from ._baseline import NOT_IN_SUM, Baseline, inSum
from ._contrast import channelsOf, mixed, resampled, weightsFor
from ._scan import Scan, volumeStamp
from ._segments import isPainted, nameOf, readSegments, segmentStamp, storesLabelmaps, tagOf
from ._source import unitOf
from ._voxels import centreOf

# Both scans are read this far around a lesion, in mm, beyond its own size.
_AROUND = 30.0


class SearchJob:
    """Looks for each lesion of the sum that has no follow-up in `segmentation` yet.

    `found` then has the results by the baseline's segment IDs, and `warnings` name the others.
    """

    def __init__(self, volume: Any, segmentation: Any, baseline: Baseline) -> None:
        self.volume, self.segmentation, self.baseline = volume, segmentation, baseline
        self.progress, self.warnings = 0.0, tuple[str, ...]()
        self.found: dict[str, Result] = {}
        if baseline.volume is None:
            raise InputError(_("The baseline's scan has been deleted. Load it again."))
        if segmentation is not None and not storesLabelmaps(segmentation):
            message = _("{name} stores surfaces. Use a new segmentation.")
            raise InputError(message.format(name=repr(segmentation.GetName())))
        self.scan, self._before = Scan(volume), Scan(baseline.volume)
        self.wanted, self._stamp = self._unpaired(), self._currentStamp()
        if len(channelsOf(self.scan.voxels)) != len(channelsOf(self._before.voxels)):
            raise InputError(
                _("Only one of the two scans is in colour. Segment and pair the lesions by hand.")
            )
        if not self.wanted:
            raise InputError(
                _(
                    "No lesion is left to look for: each is paired already, or is not in the sum. "
                    "Change that under Follow-up."
                )
            )

    @property
    def isStale(self) -> bool:
        """Whether the scans or the lesions have changed since the job began."""
        return self._stamp != self._currentStamp()

    def steps(self) -> Generator[None, None, None]:
        node, found, beyond, missing = self.baseline.segmentation, {}, [], []
        for number, key in enumerate(self.wanted):
            outline = readSegments(self.scan, node, key)
            yield
            if outline.voxels.size == 0:
                beyond.append(key)
                continue
            result = yield from self._follow(outline, number)
            if result.patch.voxels.size and tagOf(node, key, METHOD_TAG) == "threshold":
                result = yield from self._byTheSameRule(key, result)
            if result.patch.voxels.any():
                found[key] = result
            else:
                missing.append(key)
        notes = {
            _(
                "Not found on {scan}: {names}. Check that the scans are aligned. Then segment and "
                "pair each lesion, or mark it as gone."
            ): missing,
            _("Outside the scan {scan}: {names}. Register the two scans first."): beyond,
        }
        self.found, self.warnings = (
            found,
            tuple(
                text.format(
                    scan=repr(self.scan.name), names=", ".join(repr(nameOf(node, k)) for k in ids)
                )
                for text, ids in notes.items()
                if ids
            ),
        )

    def _follow(self, outline: Patch, number: int) -> Generator[None, None, Result]:
        """Track an outline from the baseline, resampled around it, to the later scan."""
        spacing = np.array(self.scan.spacing(centreOf(outline)))
        reach = _AROUND + np.multiply(outline.voxels.shape, spacing).max() / 2
        box = grow(outline.box, np.ceil(reach / spacing), self.scan.shape)
        before = yield from resampled(self._before, self.scan, box)
        later = [channel[box] for channel in channelsOf(self.scan.voxels)]
        mask = Patch(outline.voxels, tuple(np.subtract(outline.start, start_of(box)).tolist()))
        weights = weightsFor(before, [mask], spacing.tolist())
        images = [mixed(channels, weights) for channels in (before, later)]
        run = ictmseg.start_track(images, mask, spacing.tolist())
        while run.step():
            self.progress = (number + run.progress) / len(self.wanted)
            yield
        result = run.finish()[1]
        patch = Patch(
            result.patch.voxels, tuple(np.add(result.patch.start, start_of(box)).tolist())
        )
        return replace(result, patch=patch, shape=self.scan.shape, parameters={"method": "track"})

    def _byTheSameRule(self, key: str, tracked: Result) -> Generator[None, None, Result]:
        """Outline a PET lesion at its baseline's percentage or level, from its hottest voxel."""
        stored = json.loads(tagOf(self.baseline.segmentation, key, "ICTM.parameters") or "{}")
        rule = {name: stored[name] for name in ("percent", "level", "fill_holes") if name in stored}
        if rule.get("level") is not None and unitOf(self.volume) != unitOf(self.baseline.volume):
            raise InputError(
                _("The baseline's fixed level is in another unit than this scan. Load both in one.")
            )
        image, patch = channelsOf(self.scan.voxels)[0], tracked.patch
        hottest = np.argwhere(patch.voxels)[image[patch.box][patch.voxels].argmax()] + patch.start
        seed = Patch(np.ones((1, 1, 1), bool), tuple(hottest.tolist()))
        spacing = self.scan.spacing(centreOf(seed))
        run = ictmseg.start(image, seed, spacing, method="threshold", **rule)
        while run.step():
            yield
        return run.finish()

    def _unpaired(self) -> list[str]:
        baseline, node = self.baseline, self.baseline.segmentation
        return [
            key
            for key in baseline.lesionIds
            if inSum(node, key) != NOT_IN_SUM
            and baseline.partnerOf(key, self.segmentation, self.volume) is None
            and isPainted(node, key)
        ]

    def _currentStamp(self) -> object:
        lesions = [segmentStamp(self.baseline.segmentation, key) for key in self._unpaired()]
        return volumeStamp(self.volume), volumeStamp(self.baseline.volume), lesions
