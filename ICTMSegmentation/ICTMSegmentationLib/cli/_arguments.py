"""The command's options. Those of the method come from the core's declarations."""

from __future__ import annotations

import argparse
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import ictmseg
from ictmseg import InputError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See ictm-segment --help.")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """The checked options. `parameters` holds those for the core."""
    parser = _parser()
    arguments = parser.parse_intermixed_args(argv)
    if arguments.demo:
        if arguments.image:
            parser.error("--demo brings its own scan, so leave out IMAGE and SEED")
    elif not arguments.image:
        parser.error("give an IMAGE and a SEED, or try --demo")
    elif bool(arguments.seed) == bool(arguments.point):
        parser.error("give either a SEED file or --point R A S")
    elif not arguments.output:
        parser.error("say where the segment goes, as in -o result.seg.nrrd")
    if arguments.segment is not None and not arguments.seed:
        parser.error("--segment picks from a SEED file, so give one")
    if arguments.outside_segment is not None and not (arguments.outside or arguments.seed):
        parser.error("--outside-segment picks from a file, so give --outside FILE")
    if arguments.radius is not None and (arguments.seed or arguments.radius <= 0):
        parser.error("--radius takes a positive length in mm, and goes with --point")
    given = {parameter: getattr(arguments, parameter.name) for parameter in ictmseg.PARAMETERS}
    arguments.parameters = {
        parameter.name: parameter.check(value)
        for parameter, value in given.items()
        if value is not None
    }
    return arguments


def _parser() -> _Parser:
    parser = _Parser(
        prog="ictm-segment",
        usage="%(prog)s IMAGE (SEED | --point R A S) -o OUTPUT [options]\n       %(prog)s --demo",
        description="Grow a seed into a segment, and print its statistics.",
        epilog="Research software, not a medical device.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("image", metavar="IMAGE", nargs="?", type=Path, help="NRRD, NIfTI, MetaImage, PNG or DICOM")
    add("seed", metavar="SEED", nargs="?", type=Path, help="a label map or a .seg.nrrd file")
    add("--demo", action="store_true", help="segment a lung in a sample chest CT")
    add("--version", action="version", version=f"%(prog)s {ictmseg.__version__}")

    add = parser.add_argument_group("input").add_argument
    add("--segment", metavar="NAME", help="the seed's name or label value, if SEED has several")
    add(
        "--point",
        metavar=("R", "A", "S"),
        nargs=3,
        type=millimetres,
        action="append",
        help="seed with a dab at this RAS position in mm; repeat it for more dabs",
    )
    add("--radius", metavar="MM", type=millimetres, help="the dab's radius (default: two voxels)")
    add("--outside", metavar="FILE", type=Path, help="strokes on what does not belong")
    add(
        "--outside-segment",
        metavar="NAME",
        help="those strokes' name or label value, in the --outside file or else in SEED",
    )
    add("--series", metavar="N", type=int, help="which series, if a DICOM folder has several")

    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", type=Path, help=".seg.nrrd, or a label map: .nrrd .nii .nii.gz .mha .png")
    add("--statistics", metavar="FILE", type=Path, help="also write them to a .csv or .json file")
    add("--overlay", metavar="FILE", type=Path, help="draw the result in three planes, as .png")
    add("--name", help="the new segment's name")

    add = parser.add_argument_group("method").add_argument
    for parameter in ictmseg.PARAMETERS:
        add("--" + parameter.name.replace("_", "-"), **_option(parameter))
    return parser


def _option(parameter: Any) -> dict[str, Any]:
    default = "automatic" if parameter.default is None else parameter.default
    notes = [f"in {parameter.unit}"] if parameter.unit else []
    notes += [f"for {', '.join(parameter.methods)}"] if parameter.name != "method" else []
    form: dict[str, Any]
    if parameter.kind is bool:
        default, form = "on" if default else "off", {"action": argparse.BooleanOptionalAction}
    elif parameter.choices:
        form = {"choices": parameter.choices}
    else:
        form = {"type": parameter.kind, "metavar": "N" if parameter.kind is int else "X"}
    text = f"{parameter.help} ({'; '.join([*notes, f'default: {default}'])})"
    return {**form, "help": text.replace("%", "%%")}


def millimetres(text: str) -> float:
    """A finite number. argparse shows this function's name when it refuses a value."""
    if not math.isfinite(float(text)):
        raise ValueError(text)
    return float(text)
