"""Several structures at once, as results."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ._automatic import automatic, one_size
from ._correct.neighbours import apart
from ._manual import manual
from ._result import Live, Result
from ._solvers.problem import Problem
from ._steps import Steps, portion


def several(problems: dict[str, Problem], parameters: dict[str, Any]) -> Steps[dict[str, Result]]:
    results = {}
    for n, (name, problem) in enumerate(problems.items()):
        steps = (
            automatic(problem, parameters)
            if parameters["method"] == "auto"
            else manual(problem, parameters, Live())
        )
        results[name] = yield from portion(
            steps, 0.9 * n / len(problems), 0.9 * (n + 1) / len(problems)
        )
    patches = [problems[name].squeezed(result.patch) for name, result in results.items()]
    patches = yield from portion(apart(list(problems.values()), patches), 0.9, 1)
    return {
        name: one_size(replace(result, patch=problems[name].restore(patch)))
        for (name, result), patch in zip(results.items(), patches, strict=True)
    }
