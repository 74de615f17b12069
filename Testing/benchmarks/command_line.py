"""The command's time against an earlier commit's, and a cohort's speed and memory.

python -m Testing.benchmarks.command_line SCANS [--against COMMIT]
"""

from __future__ import annotations

import argparse
import csv
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from statistics import median

import psutil
import SimpleITK as sitk

from Testing.benchmarks.measures import machine, table, timed
from Testing.benchmarks.scans import LESIONS
from Testing.overlap import dice

ROOT = Path(__file__).parents[2]
RELEASE = "bc99f8f"
ROUNDS = 3

# Both commits have this entry point.
SCRIPT = "import sys; from ICTMSegmentationLib.cli import main; sys.exit(main())"


def start(checkout: Path, *arguments: object) -> subprocess.Popen:
    environment = {**os.environ, "PYTHONPATH": str(checkout / "ICTMSegmentation")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, "-c", SCRIPT, *map(str, arguments)]
    silent = subprocess.DEVNULL
    return subprocess.Popen(command, env=environment, stdout=silent, stderr=silent)


def seconds(checkout: Path, *arguments: object) -> float:
    status, took = timed(lambda: start(checkout, *arguments).wait())
    if status:
        sys.exit(f"ictm-segment {' '.join(map(str, arguments))} failed in {checkout}.")
    return took


def one_lesion(lesions: list[dict], commit: str, scratch: Path) -> None:
    archive = ["git", "archive", commit, "ICTMSegmentation"]
    packed = subprocess.run(archive, cwd=ROOT, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(packed)) as files:
        files.extractall(scratch / "old", filter="data")
    outputs = {scratch / "old": scratch / "old.seg.nrrd", ROOT: scratch / "new.seg.nrrd"}

    def both(case: dict) -> list[float]:
        return [seconds(it, case["image"], case["seed"], "-o", outputs[it]) for it in outputs]

    both(lesions[0])  # Compiles the sources, and fills the disk's cache.
    rows = []
    for case in lesions:
        old, new = zip(*(both(case) for _ in range(ROUNDS)), strict=True)
        truth, *masks = (
            sitk.GetArrayFromImage(sitk.ReadImage(path)) > 0
            for path in (case["truth"], *outputs.values())
        )
        ratio = median(after / before for before, after in zip(old, new, strict=True))
        scores = [float(dice(mask, truth)) for mask in masks]
        rows.append([case["case"], median(old), scores[0], median(new), scores[1], ratio])
    rows.append(["median", *map(median, list(zip(*rows, strict=True))[1:])])
    header = ["lesion", f"{commit} (s)", "Dice", "now (s)", "Dice", "ratio"]
    table("One lesion, from start to exit (aim: a ratio of at most 0.5)", header, rows)


def cohort_arguments(cases: list[dict], count: int, jobs: int, scratch: Path) -> list[object]:
    """For a new folder, and a list that repeats `cases` until it has `count`."""
    folder = Path(tempfile.mkdtemp(dir=scratch))
    with (folder / "cases.csv").open("w", encoding="utf-8", newline="") as file:
        chosen = (cases[n % len(cases)] for n in range(count))
        rows = ([n, case["image"], case["seed"]] for n, case in enumerate(chosen))
        csv.writer(file).writerows([["case", "image", "seed"], *rows])
    return ["--cohort", folder / "cases.csv", "-o", folder / "results", "--jobs", jobs]


def two_jobs(lesions: list[dict], scratch: Path) -> None:
    count = 48
    one, two = (seconds(ROOT, *cohort_arguments(lesions, count, jobs, scratch)) for jobs in (1, 2))
    header = ["lesions", "1 job (s)", "2 jobs (s)", "speed-up", "that of a bare loop"]
    row = [count, one, two, one / two, 2 * bare_loops(1) / bare_loops(2)]
    table("A cohort (aim: a speed-up of 1.7)", header, [row])


def bare_loops(count: int) -> float:
    """The time of so many busy processes at once, which shows whether a second core is free."""
    command = [sys.executable, "-c", "sum(n * n for n in range(20_000_000))"]
    return timed(lambda: [it.wait() for it in [subprocess.Popen(command) for _ in range(count)]])[1]


def memory(lesions: list[dict], scratch: Path) -> None:
    rows = []
    for count in (20, 200):
        arguments = cohort_arguments(lesions, count, 2, scratch)
        process, peaks = start(ROOT, *arguments), {}
        while process.poll() is None:
            try:
                family = psutil.Process(process.pid)
                for member in (family, *family.children()):
                    peaks[member.pid] = max(peaks.get(member.pid, 0), member.memory_info().rss)
            except psutil.NoSuchProcess:
                pass
            time.sleep(0.02)
        if process.returncode:
            sys.exit(f"The cohort of {count} failed.")
        parent = peaks.pop(process.pid) // 2**20
        rows.append([count, parent, max(peaks.values()) // 2**20, seconds(ROOT, *arguments)])
    header = ["lesions", "parent (MiB)", "largest worker (MiB)", "a second run (s)"]
    table("Peak memory with two jobs (aim: flat)", header, rows)


def main() -> None:
    parts = ("lesion", "jobs", "memory")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scans", type=Path)
    parser.add_argument("--against", default=RELEASE, metavar="COMMIT")
    parser.add_argument("--only", choices=parts)
    arguments = parser.parse_args()
    folder = arguments.scans.absolute()
    lesions = [
        {"case": row["case"], "seed": folder / row["seeds"]["stroke"]}
        | {key: folder / row[key] for key in ("image", "truth")}
        for row in json.loads((folder / "cases.json").read_text(encoding="utf-8-sig"))
        if row["case"].startswith(LESIONS)
    ]
    print(machine())
    with tempfile.TemporaryDirectory() as name:
        chosen = [arguments.only] if arguments.only else parts
        if "lesion" in chosen:
            one_lesion(lesions, arguments.against, Path(name))
        if "jobs" in chosen:
            two_jobs(lesions, Path(name))
        if "memory" in chosen:
            memory(lesions, Path(name))


if __name__ == "__main__":
    main()
