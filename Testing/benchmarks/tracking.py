"""Tracks the left ventricle through beating hearts, from the outline at diastole.

    python -m Testing.benchmarks.tracking FOLDER

Each folder within FOLDER holds `frames.nii.gz`, and two outlines named `*-frameN.nii.gz`: that of
diastole on frame 0, and that of systole.
"""

from __future__ import annotations

import argparse
from functools import partial
from pathlib import Path

import numpy as np
import SimpleITK as sitk

import ictmseg
from Testing.benchmarks import users
from Testing.benchmarks.measures import machine, table, timed
from Testing.overlap import dice


def _row(folder: Path) -> list[object]:
    scan = sitk.ReadImage(str(folder / "frames.nii.gz"))
    frames, spacing = sitk.GetArrayFromImage(scan), scan.GetSpacing()[2::-1]
    labels = {
        int(path.name.split("-frame")[1].split(".")[0]): sitk.GetArrayFromImage(
            sitk.ReadImage(path)
        )
        for path in folder.glob("*-frame*.nii.gz")
    }
    systole = max(labels)
    track = ictmseg.track  # This loads scipy, which is not to be timed.
    results, seconds = timed(lambda: track(frames, labels[0], spacing))
    back = track(frames[: systole + 1], labels[systole], spacing, systole)[0]
    volumes = np.array([np.count_nonzero(result.patch.voxels) for result in results])
    missed = users.dab(labels[0] > labels[systole], np.array(spacing), None)[1]
    correct = partial(ictmseg.segment, frames[0], missed, spacing, previous=labels[systole])
    correction, frame = np.median([timed(correct)[1] for _ in range(9)]), seconds / len(frames[1:])
    return [
        folder.name,
        dice(results[systole].mask, labels[systole]),
        dice(labels[0], labels[systole]),
        1 - volumes.min() / volumes.max(),
        1 - np.count_nonzero(labels[systole]) / np.count_nonzero(labels[0]),
        dice(results[-1].mask, labels[0]),
        dice(back.mask, labels[0]),
        round(1000 * frame),
        frame / correction,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    scans = sorted(parser.parse_args().folder.glob("*/frames.nii.gz"))
    if not scans:
        parser.error("No folder within it holds frames.nii.gz.")
    header = [
        "heart",
        "systole Dice",
        "by copying",
        "ejection fraction",
        "by the labels",
        "last frame against the first",
        "diastole from systole",
        "ms a frame",
        "over a correction",
    ]
    table(f"Tracking, on {machine()}", header, (_row(scan.parent) for scan in scans))


if __name__ == "__main__":
    main()
