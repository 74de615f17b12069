"""Every parameter of `segment`, declared once for the core, the panel and the command line."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._errors import InputError

_ALL = ("auto", "ictm", "drlse")
_MANUAL = ("ictm", "drlse")


@dataclass(frozen=True)
class Parameter:
    """One keyword of `segment`. A default of None means that the value is worked out per run."""

    name: str
    label: str
    kind: type
    default: Any
    methods: tuple[str, ...]
    unit: str = ""
    minimum: float = -math.inf
    maximum: float = math.inf
    choices: tuple[str, ...] = ()
    help: str = ""

    def check(self, value: Any) -> Any:
        """Return `value` as a plain built-in of this parameter's kind, or raise `InputError`."""
        if value is None:
            return self.default
        if self.kind is str:
            if isinstance(value, str) and value in self.choices:
                return str(value)
            wanted = "one of " + ", ".join(self.choices)
        elif self.kind is bool:
            if isinstance(value, (numbers.Integral, np.bool_)) and value in (0, 1):
                return bool(value)
            wanted = "True or False"
        else:
            if isinstance(value, numbers.Real) and not isinstance(value, bool):
                number = float(value)
                whole_enough = self.kind is float or number.is_integer()
                if self.minimum <= number <= self.maximum and whole_enough:
                    return self.kind(number)
            noun = "a whole number" if self.kind is int else "a number"
            wanted = f"{noun} from {self.minimum:g} to {self.maximum:g} {self.unit}".strip()
        raise InputError(f"{self.name} cannot be {value!r}. Use {wanted}.")


# fmt: off
PARAMETERS: tuple[Parameter, ...] = (
    Parameter(
        "method", "Method", str, "auto", _ALL, choices=_ALL,
        help="Automatic ICTM finds its own settings. Manual ICTM and the DRLSE level set move "
        "the seed's outline with the settings that you give.",
    ),
    Parameter(
        "size", "Size", int, 0, ("auto",), minimum=-8, maximum=8,
        help="Steps from the outline that fits best (0) to a smaller one (negative) or a larger "
        "one (positive).",
    ),
    Parameter(
        "refine", "Refine a rough segment", bool, False, ("auto",),
        help="Treat the seed as a rough outline of the whole object and move it, in or out, to "
        "the nearest edges.",
    ),
    Parameter(
        "refine_distance", "Refine within", float, None, ("auto",), "mm", 1e-6, 1e3,
        help="The farthest that refining may move the outline.",
    ),
    Parameter(
        "fill_holes", "Fill holes", bool, True, _ALL,
        help="Include pockets that the result encloses, such as vessels or a necrotic core.",
    ),
    Parameter(
        "sigma", "Image smoothing", float, None, _MANUAL, "mm", 0, 1e3,
        help="Blurs the image before edges are found. Raise it for noisy scans, lower it to "
        "keep fine detail.",
    ),
    Parameter(
        "contrast", "Edge contrast", float, None, _MANUAL, "intensity/mm", 1e-30, 1e30,
        help="The change in intensity per mm that counts as an edge. Lower it if the outline "
        "leaks, raise it if it stops at texture.",
    ),
    Parameter(
        "lam", "Pressure (lambda)", float, None, _MANUAL, "", -20, 20,
        help="Negative values grow the seed and positive values shrink it. Useful from -0.6 to "
        "0.6 for ICTM and from -5 to 5 for DRLSE.",
    ),
    Parameter(
        "tau", "Outline smoothness (tau)", float, None, ("ictm",), "mm2", 1e-12, 1e4,
        help="Larger values give a rounder outline that moves in longer steps. Raise it if the "
        "outline does not move across thick slices.",
    ),
    Parameter(
        "region", "Intensity weight", float, 0.0, ("ictm",), "", 0, 10,
        help="Also pulls in voxels that look like the seed and pushes out those that do not. "
        "0 uses edges alone; try 0.3 for an evenly bright or dark object.",
    ),
    Parameter(
        "alpha", "Outline smoothness (alpha)", float, 5.0, ("drlse",), "", 0, 100,
        help="Larger values give a rounder outline that is held more firmly by edges.",
    ),
    Parameter(
        "mu", "Regularisation (mu)", float, 0.2, ("drlse",), "", 1e-3, 10,
        help="Keeps the level set well shaped. It rarely needs changing.",
    ),
    Parameter(
        "potential", "Potential", str, "double-well", ("drlse",),
        choices=("double-well", "single-well"),
        help="How the level set is kept well shaped. Double-well is the more robust.",
    ),
    Parameter(
        "max_iterations", "Iteration limit", int, 5000, _MANUAL, "", 1, 1_000_000,
        help="Stops after this many steps even if the outline is still moving.",
    ),
)
# fmt: on

_BY_NAME = {parameter.name: parameter for parameter in PARAMETERS}


def check(name: str, value: Any) -> Any:
    """Check one value against the declaration called `name`."""
    if name not in _BY_NAME:
        raise InputError(f"There is no parameter {name!r}. Use one of {', '.join(_BY_NAME)}.")
    return _BY_NAME[name].check(value)


def resolve(given: Mapping[str, Any]) -> dict[str, Any]:
    """The chosen method's parameters, checked and with defaults filled in.

    A changed value that the method would ignore is refused, so that nobody tunes a dead knob.
    """
    values = {name: check(name, value) for name, value in given.items()}
    method = values.get("method", "auto")
    for name, value in values.items():
        parameter = _BY_NAME[name]
        if method not in parameter.methods and value != parameter.default:
            raise InputError(
                f"{name} has no effect with method {method}. "
                f"Leave it out, or choose method {' or '.join(parameter.methods)}."
            )
    return {p.name: values.get(p.name, p.default) for p in PARAMETERS if method in p.methods}
