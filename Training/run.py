"""One run of the training: its schedule, its processes and its checkpoints."""

from __future__ import annotations

import time
from pathlib import Path

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from .scenes.library import Library
from .state import State
from .trainer import Trainer

HOURS = 7.0

# The highest learning rate, and the share of the run after which it falls to nothing.
_RATE, _STEADY = 0.003, 0.4

# The share of the time that goes to the network for 2D.
_FOR_2D = 0.09

_SECONDS_BETWEEN_CHECKPOINTS = 180


def train(
    corpus: Path, out: Path, hours: float, resume_from: Path | None = None, cores: int = 1
) -> None:
    """Train until `hours` of processor time have been spent in all, by one process a core."""
    out.mkdir(parents=True, exist_ok=True)
    start = out / "checkpoint.npz" if (out / "checkpoint.npz").exists() else resume_from
    saved = dict(np.load(start)) if start else {}
    states = {ndim: State(ndim, saved, cores) for ndim in (2, 3)}
    context = torch.multiprocessing.get_context("spawn")
    others = [
        context.Process(target=work, args=(corpus, out, hours, states, core), daemon=True)
        for core in range(1, cores)
    ]
    for process in others:
        process.start()
    work(corpus, out, hours, states, 0)
    for process in others:
        process.join()
    _save(out, states)


def work(corpus: Path, out: Path, hours: float, states: dict[int, State], core: int) -> None:
    """Take steps until the time is spent. The first process saves, and the others end with it."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    library, trainers, parent = Library(corpus), {}, torch.multiprocessing.parent_process()
    for ndim, state in states.items():
        rng = np.random.default_rng([ndim, state.steps, core])
        trainers[ndim] = Trainer(library.scenes(ndim, rng), state.weights, rng)
    due = time.monotonic() + _SECONDS_BETWEEN_CHECKPOINTS
    with threadpool_limits(1):
        while (spent := states[2].seconds + states[3].seconds) < 3600 * hours:
            ndim, began = 2 if states[2].seconds < _FOR_2D * spent else 3, time.process_time()
            rate = _RATE * min(1, (1 - spent / (3600 * hours)) / (1 - _STEADY))
            update = trainers[ndim].step(states[ndim].weights, rate)
            states[ndim].add(update, core, time.process_time() - began)
            if core and not parent.is_alive():
                return
            if not core and time.monotonic() > due:
                due = time.monotonic() + _SECONDS_BETWEEN_CHECKPOINTS
                _save(out, states)
                _report(states, trainers)


def _save(out: Path, states: dict[int, State]) -> None:
    """Write each file in one step."""
    for file in ("checkpoint", "weights"):
        arrays = states[2].arrays(file == "weights") | states[3].arrays(file == "weights")
        np.savez(out / "partial.npz", allow_pickle=False, **arrays)
        (out / "partial.npz").replace(out / f"{file}.npz")


def _report(states: dict[int, State], trainers: dict[int, Trainer]) -> None:
    """Print the mean Dice of this process's lessons since the last time."""
    for ndim, trainer in trainers.items():
        means = (
            f"{topic} {np.mean(v):.2f} ({len(v)})" for topic, v in sorted(trainer.dice.items())
        )
        state = states[ndim]
        print(f"{ndim}D, {state.seconds:.0f} s, step {state.steps}:", ", ".join(means), flush=True)
        trainer.dice.clear()
