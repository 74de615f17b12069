"""Trains the networks for 3D and 2D, and resumes if it has been stopped.

    python -m Training CORPUS OUT [--hours H] [--cores N] [--resume-from WEIGHTS]

OUT gets `checkpoint.npz` and `weights.npz` every few minutes. The second is the file that ships.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from .run import HOURS, train


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m Training", description=__doc__.splitlines()[0])
    parser.add_argument("corpus", type=Path, help="the folder that Training.corpus built")
    parser.add_argument("out", type=Path, help="the folder for the checkpoint and the weights")
    parser.add_argument(
        "--hours", type=float, default=HOURS, help="processor time of the whole run"
    )
    parser.add_argument("--cores", type=int, default=1, help="processes that share the work")
    parser.add_argument(
        "--resume-from",
        type=Path,
        help="weights of an unfinished run, for when OUT has no checkpoint",
    )
    options = parser.parse_args()
    for path in filter(None, (options.corpus / "corpus.json", options.resume_from)):
        if not path.is_file():
            parser.error(
                f"{path} does not exist. Check the path, or build the corpus with make train."
            )
    if options.cores < 1:
        parser.error("--cores must be 1 or more.")
    train(options.corpus, options.out, options.hours, options.resume_from, options.cores)


if __name__ == "__main__":
    main()
