"""Grows a front from the seed on a coarse grid, under a pressure that keeps its pace.

A fixed pressure either pins the front or lets it leak. Here lambda is the multiplier of a
constraint on the volume, found anew in each iteration. So the front advances where that costs
least, and waits on edges. The region term is a second pressure, so g weights it too.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._grid.kernels import blurred
from .._grid.morphology import dilate
from .cells import Cells
from .drlse import Flow, delta
from .drlse_plain import derivatives, initial_step, slope_of
from .histograms import Histograms, median, region_term

# The front's mean advance in an iteration, in cells.
_PACE = 0.13

# The edge map and the histograms are renewed once the diameter has grown by this factor.
_STAGE = 1.06

# The contrast, as a share of the median gradient inside the front.
_CONTRAST = 0.6

# The front has outgrown the grid when it holds this share of all cells, or of those that it may
# take, or when as many cells as a row has lie on the grid's faces.
_OF_GRID, _OF_FREE = {2: 0.5, 3: 0.3}, 0.9

# Rounding must not choose between cells that are alike.
_TIE = 1e-4

# DRLSE's front is stable up to about this lambda g.
_STRONGEST = 10.0


class Growth(ABC):
    """A growing front. A subclass supplies the solver's iteration.

    Attributes
    ----------
    inside : bool array
    lam, contrast : float
        The last iteration's pressure, and its contrast in the image's units per mm.
    """

    def __init__(self, cells: Cells, p: dict[str, Any]) -> None:
        self.cells, self._p = cells, p
        self.values = blurred(cells.values, [p["sigma"] / cells.size] * cells.values.ndim)
        self._slopes = np.square(np.gradient(self.values)).sum(axis=0)
        self._bins = Histograms(self.values).bins(self.values)
        self.inside, self.count = cells.seed, int(np.count_nonzero(cells.seed))
        self.lam, self.contrast, self._before = 0.0, p["contrast"], self.inside
        free = cells.blocked.size - np.count_nonzero(cells.blocked)
        ndim = cells.values.ndim
        self._most = min(_OF_GRID[ndim] * cells.count**ndim, _OF_FREE * free)
        self._renew()

    def iterations(self, diameter: float = math.inf) -> Iterator[bool]:
        """Grow to `diameter` mm, or as far as there is room. Yields whether a stage has ended."""
        cells, ndim = self.cells, self.inside.ndim
        goal = (diameter / cells.diameter(1)) ** ndim
        due = float(self.count)
        # A level set that is hemmed in may never get there.
        for _ in range(round(2 * cells.count / _PACE)):
            self._before, near = self.inside, dilate(self.inside) & ~cells.blocked
            gain = math.ceil(min(_PACE * (np.count_nonzero(near) - self.count), goal - self.count))
            if gain > 0:
                self._advance(near, gain)
                self.count = int(np.count_nonzero(self.inside))
            ended = gain <= 0 or self.count >= min(goal - 0.5, self._most)
            ended = ended or np.count_nonzero(self.inside.ravel()[cells.faces]) >= cells.count
            yield bool(ended or self.count >= due)
            if ended:
                return
            if self.count >= due:
                due = self.count * _STAGE**ndim
                self._renew()

    @abstractmethod
    def energy_change(self) -> float:
        """Compute how the last iteration changed the energy, at its own pressure and edge map."""

    @abstractmethod
    def _advance(self, near: np.ndarray, gain: int) -> None:
        """Do one iteration that adds about `gain` cells. `near` is the front, dilated once."""

    def _renew(self) -> None:
        unit = self.cells.scale.spread / self.cells.size
        if self._p["contrast"] is None:
            texture = math.sqrt(median(self._slopes[self.inside]))
            self.contrast = _CONTRAST * (texture + 1e-3) * unit
        gain = np.float32(min((unit / self.contrast) ** 2, 1e15))
        self._g = 1 / (1 + gain * self._slopes)
        term = region_term(self._bins[self.inside], self._bins[~self.inside])
        self._region = (np.float32(self._p["region"]) * term)[self._bins]


class IctmGrowth(Growth):
    """Algorithm 1, in which lambda is the threshold that gives the wanted volume."""

    def energy_change(self) -> float:
        # The energy is quadratic in u, so its slope halfway gives the change exactly.
        before, after = (mask.astype(np.float32) for mask in (self._before, self.inside))
        phi = self._root_g * self._heat(self._root_g * (1 - before - after))
        phi += self._g * (self.lam + self._region)
        scale = math.sqrt(math.pi / self._p["tau"]) * self.cells.size**self.inside.ndim
        return scale * float(np.sum(phi * (after - before), dtype=float))

    def _advance(self, near: np.ndarray, gain: int) -> None:
        at = np.flatnonzero(near)
        heat = self._heat(np.where(self.inside, -self._root_g, self._root_g))  # convolution
        # This is the paper's phi over g, without lambda.
        scores = heat.take(at) / self._root_g.take(at) + self._region.take(at)
        scores[self.cells.seed.take(at)] = -np.inf
        last = self.count + gain - 1
        self.lam = -float(np.partition(scores, last)[last])
        self.inside = np.zeros_like(near)
        self.inside.ravel()[at[scores + self.lam <= _TIE]] = True  # thresholding

    def _renew(self) -> None:
        super()._renew()
        self._root_g = np.sqrt(self._g)

    def _heat(self, field: np.ndarray) -> np.ndarray:
        return blurred(field, [math.sqrt(2 * self._p["tau"]) / self.cells.size] * field.ndim)


class DrlseGrowth(Growth):
    """The level set's gradient flow, in which lambda sets the volume's rate of change."""

    def __init__(self, cells: Cells, p: dict[str, Any]) -> None:
        super().__init__(cells, p)
        self._phi = initial_step(cells.seed)
        double_well = p["potential"] == "double-well"
        self._flow = Flow(p["alpha"], 0.0, p["mu"], double_well, np.ones(cells.seed.ndim))
        self._last = self._phi

    @property
    def _pressure(self) -> np.ndarray:
        return np.clip(self.lam * self._g, -_STRONGEST, _STRONGEST)

    def energy_change(self) -> float:
        if self._before is self.inside:
            return 0.0
        flow, g = self._flow, self._g
        before, after = (
            flow.density(phi, g, slope_of(phi, flow)[0], g * self._region + self._pressure)
            for phi in (self._last, self._phi)
        )
        return self.cells.size ** (g.ndim - 1) * float(np.sum(after - before, dtype=float))

    def _advance(self, near: np.ndarray, gain: int) -> None:
        phi, g, flow, region = self._phi, self._g, self._flow, self._g * self._region
        curvature, diffusion = derivatives(phi, g, flow)
        rate, spike = flow.rate(phi, g, curvature, diffusion, region), delta(phi)
        # The volume falls at the rate sum(delta d phi / dt), which is linear in lambda.
        weight = spike * ~(self.cells.blocked | self.cells.seed)
        drift, response = (float(np.sum(weight * x, dtype=float)) for x in (rate, spike * g))
        self.lam = -(gain / flow.time_step + drift) / (response + 1e-9)
        phi = phi + flow.time_step * (rate + spike * self._pressure)
        np.minimum(phi, -0.5, out=phi, where=self.cells.seed)
        np.maximum(phi, 0.5, out=phi, where=self.cells.blocked)
        self._last, self._phi, self.inside = self._phi, phi, phi < 0
