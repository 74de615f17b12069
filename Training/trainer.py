"""Trains the network for one dimension on the views that its own answers lead to."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator

import numpy as np

from .lessons import Lesson
from .loss import judge
from .model import Tensors
from .optimiser import Muon
from .scenes.scene import Scene
from .user.episodes import Answer, Episode, episode

# Scenes in progress at once, and the lessons that are remembered.
_SCENES, _REMEMBERED = 120, 2500

# Views in a batch that are new, and that are shown again in another orientation.
_NEW, _AGAIN = 6, 6


class Trainer:
    def __init__(self, scenes: Iterator[Scene], start: Tensors, rng: np.random.Generator) -> None:
        self.weights = {name: weight.clone().requires_grad_() for name, weight in start.items()}
        self.dice: dict[str, list[float]] = defaultdict(list)  # of new lessons, by topic
        self._optimiser, self._scenes, self._rng, self._steps = Muon(self.weights), scenes, rng, 0
        self._waiting: deque[tuple[Episode, Lesson]] = deque()
        self._old: deque[Lesson] = deque(maxlen=_REMEMBERED)

    def step(self, newest: Tensors, rate: float) -> Tensors:
        """Return the update to `newest` from one batch. The rate is ramped up after each start."""
        while len(self._waiting) < min(_SCENES, _NEW * (self._steps + 1)):
            self._begin()
        new = [self._waiting.popleft() for _ in range(_NEW)]
        again = []
        if len(self._old) > 50 * _AGAIN:
            again = [self._old[n] for n in self._rng.choice(len(self._old), _AGAIN, replace=False)]
        before = {name: weight.clone() for name, weight in newest.items()}
        for name, weight in self.weights.items():
            weight.detach().copy_(before[name])
        answers = []
        for shape in sorted({one.fields.shape for one in [*again, *(one for _, one in new)]}):
            running = [(work, one) for work, one in new if one.fields.shape == shape]
            lessons = [one for _, one in running] + [
                one for one in again if one.fields.shape == shape
            ]
            loss, found = judge(self.weights, lessons, len(running), self._rng)
            (loss / (_NEW + _AGAIN)).backward()
            answers += list(zip(running, found, strict=True))
        self._steps += 1
        self._optimiser.step(rate * min(self._steps / 80, 1))
        for (work, one), answer in answers:
            self._old.append(one)
            self._advance(work, one, answer)
        return {name: weight.detach() - before[name] for name, weight in self.weights.items()}

    def _advance(self, work: Episode, one: Lesson, answer: Answer) -> None:
        outputs, dice = answer
        self.dice[one.topic].append(float(dice[outputs.scores.argmax()]))
        try:
            self._waiting.append((work, work.send(answer)))
        except StopIteration:
            return

    def _begin(self) -> None:
        work = episode(next(self._scenes))
        if (first := next(work, None)) is not None:
            self._waiting.append((work, first))
