"""A simulated user's work on one scene: a first prompt, and corrections of the result."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Generator

import numpy as np

from ictmseg import InputError
from ictmseg._grid.frame import box_of
from ictmseg._grid.patch import Patch, common, grow, joined, nothing, shape_of, start_of, without
from ictmseg._grid.products import transform
from ictmseg._network.framing import FINE, QUICK, first_frame, fits, next_frame
from ictmseg._network.predict import chosen
from ictmseg._network.prediction import Prediction
from ictmseg._network.prompt import BOX, DIAMETER, LASSO, ROUGH, STROKE, Prompt, Slices
from ictmseg._network.unet import Outputs
from ictmseg._network.view import view
from ictmseg._tasks.slices import Interpolation

from ..lessons import Lesson, lesson
from ..scenes.noise import one_of
from ..scenes.scan import is_empty, patch_of
from ..scenes.scene import Scene
from . import drawings, mistakes
from .painter import Painter, section

# An episode is sent the network's outputs for each lesson, with the Dice of each outline.
Answer = tuple[Outputs, np.ndarray]
Episode = Generator[Lesson, Answer, None]

_FIRST = {
    "click": 0.37, "dab": 0.17, "scribble": 0.03, "dabs": 0.04, "bubbles": 0.01, "slice": 0.015,
    "core": 0.04, "centreline": 0.015, "rough seed": 0.015, "slices as seed": 0.02,
    LASSO: 0.075, BOX: 0.06, DIAMETER: 0.055, "slices": 0.06, ROUGH: 0.045,
}  # fmt: skip
_DRAWINGS = {LASSO: drawings.lasso, BOX: drawings.box, DIAMETER: drawings.diameter}
_MISTAKES = {
    mistakes.bitten: 2,
    mistakes.leaked: 3,
    mistakes.bump: 4.5,
    mistakes.nudged: 3,
    mistakes.halved: 2.5,
}

# Objects with larger boxes get a first prompt only, since their errors are slow to find.
_CORRECTED = 2.5e6


def episode(scene: Scene) -> Episode:
    """Work on one scene. A scene that shows nothing at all about a prompt is dropped."""
    with contextlib.suppress(InputError):
        painter = Painter(scene.truth, scene)
        for _ in range(1 + (scene.truth.voxels.size > 2e5) + (scene.rng.random() < 0.6)):
            yield from _User(painter).work()


class _User:
    def __init__(self, painter: Painter) -> None:
        self.painter, self.scene, self.rng = painter, painter.scene, painter.rng
        self.truth = painter.region
        self.seed = self.outside = self.previous = nothing(painter.ndim)

    def work(self) -> Episode:
        rng, target, stroke = self.rng, self.scene.target, None
        small = self.truth.voxels.size < _CORRECTED
        if target.mistaken and (target.only_corrected or rng.random() < 0.3):
            self.previous = self.scene.carried(target.mistaken)
            self._seed_within(common(self.truth, self.previous), 0.9)
            wrong = without(self.previous, self.truth)
            if not (is_empty(wrong) or is_empty(self.seed)) and rng.random() < 0.4:
                # The user marks it as outside from the start.
                self.outside, self.previous = (
                    Painter(wrong, self.scene).dab(0.5),
                    nothing(len(wrong.start)),
                )
                prompt = Prompt(
                    self.scene.problem(self.seed, self.outside), self.seed, self.previous
                )
                self.previous = yield from self._looks(prompt, self.truth, "first")
        elif small and rng.random() < (0.22 if self.scene.scan.source == "phantom" else 0.14):
            self.previous, self.truth, stroke = one_of(rng, _MISTAKES)(self.painter)
            if stroke is None and self.truth is self.painter.region and rng.random() < 0.4:
                self.previous = self._roughly(self.previous)
            self._seed_within(common(self.truth, self.previous), 0.65)
        else:
            prompt = self._first_prompt()
            self.previous = yield from self._looks(prompt, self.truth, "first")
            if not small or rng.random() < 0.5:
                return
        for _ in range(rng.choice([1, 1, 2, 3, 4])):
            if (
                is_empty(self.previous)
                or is_empty(self.truth)
                or self.previous.voxels.size > 2 * _CORRECTED
            ):
                return
            if not (yield from self._correction(stroke)):
                return
            stroke = None

    def _first_prompt(self) -> Prompt:
        painter, rng, kind = self.painter, self.rng, one_of(self.rng, _FIRST)
        drawn, finished = nothing(painter.ndim), None
        if kind in _DRAWINGS:
            drawn = _DRAWINGS[kind](painter)
        elif kind == ROUGH:
            drawn = mistakes.roughened(painter)
        elif kind == "slices" and painter.ndim == 3:
            kind, finished = ROUGH, drawings.finished(painter)
            drawn = self._between(finished)
        if is_empty(drawn):
            drawn, finished = self._seed(kind), None
            kind = STROKE
            if rng.random() < 0.2:
                self.outside = without(painter.outside(), self.seed)
        return Prompt(
            self.scene.problem(self.seed, self.outside), drawn, self.previous, True, kind, finished
        )

    def _between(self, slices: Slices) -> Patch:
        """Give the rough mask for finished slices: their interpolation, or an old result."""
        if is_empty(slices.inside):
            return slices.inside
        if len(slices.indices) < 3 and self.rng.random() < 0.5:
            return joined(mistakes.roughened(self.painter, 1.5), slices.inside)
        return Interpolation(slices, self.scene.spacing, self.scene.shape).mask()

    def _seed(self, kind: str) -> Patch:
        """Paint a seed, and return the piece of it that leads."""
        painter, rng = self.painter, self.rng
        least, pieces = rng.choice([0.25, 0.5, 0.5, 0.8]), []
        if kind in ("dab", "scribble"):
            pieces = [getattr(painter, kind)(least)]
        elif kind == "dabs":
            pieces = [painter.dab(0.35) for _ in range(rng.integers(2, 7))]
        elif kind == "bubbles":
            pieces = [painter.click(0.25) for _ in range(rng.integers(10, 60))]
        elif kind in ("slice", "core"):
            pieces = [painter.core(kind == "slice")]
        elif kind == "centreline":
            pieces = [painter.centreline()]
        elif kind == "slices as seed" and painter.ndim == 3:
            slices = drawings.finished(painter)
            pieces = [
                section(slices.inside, slices.axis, rng.choice(slices.indices)),
                slices.inside,
            ]
        elif kind == "rough seed":
            pieces = [mistakes.roughened(painter)]
        if not pieces or is_empty(pieces[0]):
            pieces = [painter.click(least)]
        self.seed = functools.reduce(joined, pieces)
        return self.seed if rng.random() < 0.3 else pieces[0]

    def _seed_within(self, region: Patch, chance: float) -> None:
        if not is_empty(region) and self.rng.random() < chance:
            painter = Painter(region, self.scene)
            self.seed = (painter.click if self.rng.random() < 0.5 else painter.dab)(0.5)

    def _roughly(self, patch: Patch) -> Patch:
        return patch if is_empty(patch) else mistakes.roughened(Painter(patch, self.scene), 0.6)

    def _correction(self, stroke: Patch | None) -> Generator[Lesson, Answer, bool]:
        """Correct the deeper kind of error once. Returns whether there was any to correct."""
        rng, kind = self.rng, STROKE
        errors = {
            True: without(self.truth, self.previous),
            False: without(self.previous, self.truth),
        }
        painters = {
            adding: Painter(e, self.scene) for adding, e in errors.items() if not is_empty(e)
        }
        if not painters:
            return False
        adding = max(painters, key=lambda a: painters[a].deepest * rng.uniform(0.65, 1))
        painter = painters[adding]
        if painter.deepest < 1.5 * painter.pixel and rng.random() < 0.6:
            return False
        if stroke is None and painter.deepest > 2 * painter.pixel and rng.random() < 0.09:
            near = painter.brush(painter.place(0.8)[0], painter.deepest * rng.uniform(2, 6), None)
            kind, stroke = LASSO, drawings.lasso(Painter(common(painter.region, near), self.scene))
        elif stroke is None and (axis := painter.axis()) is not None and rng.random() < 0.06:
            # A slice is redrawn.
            centre = painter.place(0.5)[0]
            stroke = common(
                painter.region, painter.brush(centre, painter.pixel * rng.uniform(8, 25), axis)
            )
        if stroke is None or is_empty(stroke):
            paint = one_of(rng, {painter.dab: 5, painter.click: 5, painter.scribble: 1})
            kind, stroke = STROKE, paint(rng.choice([0.15, 0.5, 0.5, 0.7, 1, 1]))
        if kind == STROKE and adding:
            self.seed = joined(self.seed, stroke)
        elif kind == STROKE:
            self.outside = joined(self.outside, stroke)
        prompt = Prompt(
            self.scene.problem(self.seed, self.outside), stroke, self.previous, adding, kind
        )
        change = yield from self._looks(prompt, painter.region, "correction")
        self.previous = (joined if adding else without)(self.previous, change)
        return True

    def _looks(self, prompt: Prompt, wanted: Patch, topic: str) -> Generator[Lesson, Answer, Patch]:
        """Give the lessons of one prompt. Returns about the change that the product would make."""
        rng, ndim, guess = self.rng, self.painter.ndim, None
        # A user who steps through the sizes, or tries again, comes to the outline that is meant.
        knowing = rng.random() < 0.5

        def framing(fine: float) -> tuple[int, float]:
            return (FINE if rng.random() < fine else QUICK)[ndim], math.exp(rng.normal(0.02, 0.12))

        frame = first_frame(prompt, *framing(0.08))
        for look in range(4):
            frame_view = view(prompt, frame, guess)
            name = f"{topic} {min(look, 1)} {self.scene.scan.source}"
            outputs, dice = yield lesson(self.scene, prompt, frame_view, guess, wanted, name)
            outline = chosen(prompt, dice if knowing else outputs.scores)
            last = Prediction(prompt, frame_view, outputs, outline)
            if last.is_glimpse and rng.random() < 0.3 * (1 - last.score):
                last = last.raised(rng.uniform(0.7, 2.5))
            frame = next_frame(last, *framing(0.15))
            again = 0.08 if last.is_slight else 0.25 if fits(last.frame, frame) else 0.75
            if rng.random() > (1 if last.is_glimpse else again) * (
                0.5 if dice[outline] < 0.1 else 1
            ):
                break
            guess = last.guess(frame)
        return self._voxels(last)

    def _voxels(self, last: Prediction) -> Patch:
        prompt = last.prompt
        box = grow(box_of(last.extent), 1, self.scene.shape)
        if math.prod(shape_of(box)) > 2 * _CORRECTED:
            return nothing(len(box))
        matrices = last.frame.onto_voxels(box)
        change = transform(last.logits, matrices) > 0
        change &= ~(self.outside if prompt.adding else self.seed).crop(box)
        if prompt.kind == STROKE:
            change |= prompt.drawn.crop(box)
        return patch_of(change, start_of(box))
