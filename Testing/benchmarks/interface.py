"""How soon desktop Slicer answers a click, and how long it holds its window. It needs a display:

python -m Testing.benchmarks.interface SCANS SLICER
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import ndimage

from Testing.benchmarks.measures import table
from Testing.benchmarks.scans import LUNG, strokes

ROOT = Path(__file__).resolve().parents[2]
CASES = ("lidc_0314/", "lambin_4/", LUNG)
LONGEST_STEP = 0.1


def response(folder: Path, application: str | None = None) -> None:
    """`application` is the Slicer command, which by default the variable SLICER names."""
    application = application or os.environ.get("SLICER")
    if not application:
        print("\nSet SLICER to the Slicer command, to time the module and the effect.")
        return
    listed = json.loads((folder / "cases.json").read_text(encoding="utf-8-sig"))
    files = {row["case"]: row for row in listed}
    cases = []
    for name in CASES:
        case = strokes(folder, name)[0]
        marked = np.argwhere(case.seed)
        click = marked[np.linalg.norm(marked - marked.mean(axis=0), axis=1).argmin()]
        # The correction removes from the object's rim, on the slice of the click.
        depth = ndimage.distance_transform_edt(case.truth[click[0]])
        rim = (click[0], *np.argwhere(depth >= min(4, depth.max() / 2))[0])
        image = str((folder / files[case.name]["image"]).resolve())
        cases.append([case.name, image, click.tolist(), list(map(int, rim))])
    with tempfile.TemporaryDirectory() as scratch:
        exchange = Path(scratch, "cases.json")
        exchange.write_text(json.dumps(cases))
        script = ROOT / "Testing" / "application" / "timing.py"
        options = ["--no-splash", "--disable-settings", "--ignore-slicerrc"]
        options += ["--additional-module-paths", str(ROOT / "ICTMSegmentation")]
        command = [application, *options, "--python-script", str(script), str(exchange)]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(done.stdout + done.stderr)
        rows = json.loads(exchange.read_text())
    for clock, name in enumerate(("by the clock", "in processor time of the main thread")):
        table(
            f"Click to outline in desktop Slicer, {name}. Both ratios should be at most 1",
            [
                *("case", "in", "cm³", "core", "one rendering", "click to outline"),
                *("over 2 core + rendering", "longest step", f"over {LONGEST_STEP} s"),
            ],
            [[*_names(row), *_ratios(row, clock)] for row in rows],
        )
        for kind, title in (
            ("answer", "Seconds from an action to its answer on screen"),
            ("hold", "The longest that the window is held meanwhile"),
        ):
            table(
                f"{title}, {name}",
                ["case", "in", "cm³", *rows[0][kind]],
                [[*_names(row), *(it[clock] for it in row[kind].values())] for row in rows],
            )


def _names(row: dict) -> list[str]:
    return [row["case"], row["in"], f"{row['cm3']:.1f}"]


def _ratios(row: dict, clock: int) -> list[float]:
    times = row["core"], row["rendering"], row["answer"]["click"], row["hold"]["click"]
    core, rendering, click, step = (pair[clock] for pair in times)
    return [core, rendering, click, click / (2 * core + rendering), step, step / LONGEST_STEP]


if __name__ == "__main__":
    response(Path(sys.argv[1]), *sys.argv[2:])
