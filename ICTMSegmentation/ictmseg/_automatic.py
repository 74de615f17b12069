"""Method auto as results: a first outline with its sizes, a refined one, or a corrected one."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ._auto.refining import refine
from ._correct.correction import correct
from ._correct.seed_pieces import Segmentation, segment_pieces
from ._grid.patch import Patch
from ._result import Result
from ._solvers.problem import Problem, Solution, without_holes
from ._steps import VANISHED, Steps, portion
from ._warnings import Warnings, about_choice, about_limits, about_outline


def automatic(problem: Problem, parameters: dict[str, Any]) -> Steps[Result]:
    if parameters["refine"]:
        return (yield from _refined(problem, parameters))
    found = yield from segment_pieces(problem, parameters["fill_holes"])
    return (yield from portion(sized(problem, found, parameters), 0.95, 1))


def sized(problem: Problem, found: Segmentation, parameters: dict[str, Any]) -> Steps[Result]:
    size = min(max(parameters["size"], found.sizes[0]), found.sizes[-1])
    solution = yield from found.sized(size)
    warnings = about_outline(problem, solution) | about_limits(problem, solution.patch)
    if size == 0:
        warnings |= about_choice(found)
    return replace(
        as_result(problem, solution, {**parameters, "size": size}, warnings),
        size=size,
        sizes=found.sizes,
        _resize=lambda other: sized(problem, found, {**parameters, "size": other}),
    )


def corrected(problem: Problem, previous: Patch, parameters: dict[str, Any]) -> Steps[Result]:
    """The strokes have said how far the outline goes, so there is one size."""
    solution = yield from correct(problem, previous, parameters["fill_holes"])
    return one_size(as_result(problem, solution, {**parameters, "size": 0}, {}))


def one_size(result: Result) -> Result:
    """`result`, for which every size is the only one."""

    def same(_: int) -> Steps[Result]:
        yield 0.0
        return one_size(result)

    return replace(result, size=0, sizes=(0,), _resize=same)


def as_result(
    problem: Problem, solution: Solution, parameters: dict[str, Any], warnings: Warnings
) -> Result:
    places = {text: problem.index(place) for text, place in warnings.items() if place is not None}
    return Result(
        problem.restore(solution.patch),
        problem.given_shape,
        solution.energy,
        solution.reason if solution.patch.voxels.size else VANISHED,
        tuple(warnings),
        parameters,
        warning_places=places,
    )


def _refined(problem: Problem, parameters: dict[str, Any]) -> Steps[Result]:
    solution, distance, least, most = yield from refine(problem, parameters["refine_distance"])
    limited = replace(problem, mask=most)
    if parameters["fill_holes"]:
        yield 0.9
        solution = replace(solution, patch=without_holes(solution.patch, limited))
    used = {**parameters, "size": 0, "refine_distance": distance}
    return as_result(problem, solution, used, about_limits(limited, solution.patch, least))
