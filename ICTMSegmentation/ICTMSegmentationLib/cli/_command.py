"""One run of the command: read, segment, write, report."""

from __future__ import annotations

import sys
from argparse import Namespace
from importlib import resources
from pathlib import Path

import slicer

from .._commit import Outcome
from .._logic import ICTMSegmentationLogic
from ._console import progressLine, quiet, say
from ._nodes import addSegment, addVolume, utf8
from ._raster import Raster
from ._reading import inputFiles, readRaster
from ._seeds import Strokes, dabs, pick, readStrokes
from ._writing import checkOutputs, outputs, writeOutputs


def run(arguments: Namespace) -> None:
    if arguments.demo:
        _fillInDemo(arguments)
    given = [path for path in (arguments.image, arguments.seed, arguments.outside) if path]
    checkOutputs(arguments, [file for path in given for file in inputFiles(path)])
    with quiet():
        image = readRaster(arguments.image, arguments.series)
        seed, outside = _strokes(arguments, image)

    scene = slicer.vtkMRMLScene()
    volumeNode = addVolume(scene, image, arguments.image.name)
    segmentationNode = scene.AddNewNodeByClass("vtkMRMLSegmentationNode")
    segmentationNode.SetReferenceImageGeometryParameterFromVolumeNode(volumeNode)
    with progressLine(sys.stderr) as progress:
        outcome = ICTMSegmentationLogic(scene).run(
            volumeNode,
            segmentationNode,
            addSegment(segmentationNode, seed),
            outsideSegmentId=addSegment(segmentationNode, outside) if outside else None,
            name=utf8(arguments.name or ""),
            progress=progress,
            **arguments.parameters,
        )
    with quiet():
        writeOutputs(arguments, image, outcome)
    _report(arguments, image, outcome)


def _fillInDemo(arguments: Namespace) -> None:
    """One dab in the right lung of the chest CT that slicerio ships. Given options win."""
    arguments.image = Path(str(resources.files("slicerio") / "data" / "CTChest4.nrrd"))
    arguments.point = arguments.point or [(80.0, -30.0, -130.0)]
    arguments.radius = arguments.radius or 15.0
    arguments.name = arguments.name or "Lung"
    arguments.output = arguments.output or Path("ictm-demo.seg.nrrd")
    arguments.overlay = arguments.overlay or arguments.output.with_name("ictm-demo.png")


def _strokes(arguments: Namespace, image: Raster) -> tuple[Strokes, Strokes | None]:
    """The seed and the outside strokes, which may come from one file."""
    choices = readStrokes(arguments.seed, image) if arguments.seed else []
    outside = None
    if arguments.outside or arguments.outside_segment is not None:
        path = arguments.outside or arguments.seed
        offered = choices if path == arguments.seed else readStrokes(path, image)
        outside = pick(offered, arguments.outside_segment, path, "--outside-segment")
    if not arguments.seed:
        return dabs(arguments.point, arguments.radius, image), outside
    if arguments.segment is None and len(choices) > 1:
        choices = [strokes for strokes in choices if strokes is not outside]
    return pick(choices, arguments.segment, arguments.seed, "--segment"), outside


def _report(arguments: Namespace, image: Raster, outcome: Outcome) -> None:
    for name, value in outcome.statistics.items():
        say(
            f"{name:20}{value:.7g}" if isinstance(value, float) else f"{name:20}{value}", sys.stdout
        )
    result = outcome.result
    if len(result.sizes) > 1:
        sizes = f"{result.size} (--size can be {min(result.sizes)} to {max(result.sizes)})"
        say(f"{'Size':20}{sizes}", sys.stdout)
    for path in outputs(arguments).values():
        say(f"Wrote {path}", sys.stdout)
    warnings = list(outcome.warnings)
    if not image.calibrated:
        warnings.append(
            "The image does not give its pixel size, so lengths are in pixels. "
            "For mm, save it as NRRD with its spacing."
        )
    for warning in warnings:
        say(f"ictm-segment: warning: {warning}", sys.stderr)
