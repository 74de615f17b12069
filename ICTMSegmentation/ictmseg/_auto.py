"""Method auto: ICTM with a region term, at a series of pressures."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ._inputs import Problem
from ._manual import manual
from ._parameters import resolve
from ._run import Result, Steps


def automatic(problem: Problem, parameters: dict[str, Any]) -> Steps[Result]:
    sizes = (0,) if parameters["refine"] else (-2, -1, 0, 1, 2)

    def at(size: int) -> Steps[Result]:
        size = min(max(size, sizes[0]), sizes[-1])
        given = {"method": "ictm", "region": 1.0, "lam": -0.3 * size, "fill_holes": parameters["fill_holes"]}
        given["tau"] = float(max(problem.spacing.max() * 0.6, problem.spacing.min())) ** 2 / 2
        result = yield from manual(problem, resolve(given))
        used = {**parameters, "size": size}
        return replace(result, parameters=used, size=size, sizes=sizes, _resize=None if parameters["refine"] else at)

    return (yield from at(parameters["size"]))
