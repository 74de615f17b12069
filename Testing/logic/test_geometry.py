"""However the nodes lie in space, the result is the clean case's, and in the right place."""

import numpy as np
import pytest
import slicer
import vtk

from Testing.overlap import dice
from Testing.scenes import (
    CENTRE,
    SHAPE,
    addSegmentation,
    addTransform,
    addVolume,
    affine,
    ball,
    picture,
    readSegment,
)

SHEAR = np.array([[1, 0, 0, 0], [0, 1, np.tan(np.radians(20)), 0], [0, 0, 1, 0], [0, 0, 0, 1]])
MOVE = affine(degrees=(20, -35, 50), origin=(30, -12.3, 7.7))


def centroid(outcome):
    return [outcome.statistics[f"Centroid_{axis}"] for axis in "ras"]


def centreUnder(matrix):
    return (matrix @ [*CENTRE[::-1], 1])[:3]


def seedOn(matrix, shape, centre, radius=4):
    """A segmentation on a grid of its own, with a ball around the RAS point `centre`."""
    ras = np.indices(shape)[::-1].reshape(3, -1).T @ matrix[:3, :3].T + matrix[:3, 3]
    seed = (np.linalg.norm(ras - centre, axis=1) <= radius).reshape(shape)
    return addSegmentation(addVolume(np.zeros(shape, np.uint8), matrix), seed=seed)


def addWarp(scene, node, move):
    """Put `node` under a thin-plate spline that follows `move`, and return that spline."""
    before, after = vtk.vtkPoints(), vtk.vtkPoints()
    for point in np.indices((4, 4, 4)).reshape(3, -1).T * 20.0 - 5:
        before.InsertNextPoint(point)
        after.InsertNextPoint(move(point))
    spline = vtk.vtkThinPlateSplineTransform()
    spline.SetBasisToR()
    spline.SetSourceLandmarks(before)
    spline.SetTargetLandmarks(after)
    parent = scene.AddNewNodeByClass("vtkMRMLTransformNode")
    parent.SetAndObserveTransformToParent(spline)
    node.SetAndObserveTransformNodeID(parent.GetID())
    return spline


@pytest.mark.parametrize(
    "matrix",
    [affine((-1, 1, 1)), affine((-1, -1, -1)), MOVE, SHEAR, affine([0.001] * 3), affine([10] * 3)],
    ids=["mirrored", "all flipped", "oblique", "sheared", "microscopy", "coarse"],
)
def test_any_axes_give_the_clean_result(logic, volume, segmentation, matrix):
    clean = logic.run(volume, segmentation, "seed").result.mask
    volume = addVolume(picture(ball(10)), matrix)

    outcome = logic.run(volume, addSegmentation(volume, seed=ball(4)), "seed")

    written = readSegment(outcome.segmentationNode, outcome.segmentId, volume)
    assert dice(written, clean) > 0.98
    voxel = abs(np.linalg.det(matrix))
    assert outcome.statistics["Volume mm3"] == pytest.approx(written.sum() * voxel)
    assert centroid(outcome) == pytest.approx(centreUnder(matrix), abs=0.3 * voxel ** (1 / 3))


@pytest.mark.parametrize(
    ("ofVolume", "ofSegmentation"),
    [(MOVE, None), (None, MOVE), (MOVE, MOVE), (affine([2] * 3), MOVE)],
    ids=["volume", "segmentation", "both", "different"],
)
@pytest.mark.parametrize("replaceSeed", [False, True])
def test_linear_parents_are_applied_once(logic, volume, ofVolume, ofSegmentation, replaceSeed):
    toWorld, frame = (np.eye(4) if it is None else it for it in (ofVolume, ofSegmentation))
    centre = centreUnder(np.linalg.inv(frame) @ toWorld)
    segmentation = seedOn(affine(origin=np.floor(centre) - 10), (20, 20, 20), centre)
    for node, matrix in ((volume, ofVolume), (segmentation, ofSegmentation)):
        if matrix is not None:
            addTransform(node, matrix)

    outcome = logic.run(volume, segmentation, "seed", replaceSeed=replaceSeed)

    written = readSegment(segmentation, outcome.segmentId, volume)
    assert dice(written, ball(10)) > 0.95
    assert np.array_equal(written, outcome.result.mask)
    assert centroid(outcome) == pytest.approx(centreUnder(toWorld), abs=0.5)
    assert outcome.statistics["Volume mm3"] == pytest.approx(written.sum() * np.linalg.det(toWorld))


@pytest.mark.parametrize("warped", ["volume", "segmentation"])
def test_a_warp_on_either_node_is_followed(scene, logic, volume, warped):
    centre = np.array(CENTRE[::-1], float)

    def move(point):
        x, y, z = point - centre
        return centre + np.array([1.2 * x + 14 + 0.01 * z**2, y, z])

    spline = addWarp(scene, volume, move)
    there = spline.TransformPoint(centre)
    if warped == "segmentation":
        parent = volume.GetParentTransformNode()
        volume.SetAndObserveTransformNodeID(None)
        there = spline.GetInverse().TransformPoint(centre)
    segmentation = seedOn(affine(), (32, 40, 60), there)
    if warped == "segmentation":
        segmentation.SetAndObserveTransformNodeID(parent.GetID())

    outcome = logic.run(volume, segmentation, "seed")

    assert dice(outcome.result.mask, ball(10)) > 0.95
    assert dice(readSegment(segmentation, outcome.segmentId, volume), outcome.result.mask) > 0.95
    stretch, middle = (1.2, there) if warped == "volume" else (1, centre)
    count = outcome.statistics["Voxel count"]
    assert outcome.statistics["Volume mm3"] == pytest.approx(stretch * count, rel=0.02)
    assert centroid(outcome) == pytest.approx(middle, abs=0.6)


@pytest.mark.parametrize(
    ("matrix", "shape"),
    [
        (affine([2.5] * 3), (13, 16, 20)),
        (affine([0.4] * 3, origin=(15, 10, 5)), (50, 50, 50)),
        (affine(origin=(18, 12, 8)), (14, 14, 14)),
        (affine(origin=(-20.4, 3.3, -7.5)), (40, 40, 60)),
        (affine(degrees=(0, 0, 30), origin=(10, -10, 0)), SHAPE),
    ],
    ids=["coarser", "finer", "cropped", "shifted", "rotated"],
)
def test_a_seed_on_another_grid_gives_a_result_on_the_volumes(logic, volume, matrix, shape):
    segmentation = seedOn(matrix, shape, CENTRE[::-1])
    outcome = logic.run(volume, segmentation, "seed")
    written = readSegment(segmentation, outcome.segmentId, volume)
    assert dice(written, ball(10)) > 0.95
    assert np.array_equal(written, outcome.result.mask)


def test_a_thin_stroke_between_thick_slices_is_not_lost(logic):
    truth = ball(14, spacing=(4, 1, 1))
    volume = addVolume(picture(truth), affine((1, 1, 4)))
    segmentation = seedOn(affine(origin=(0, 0, 61.5)), (1, 40, 48), (25, 19, 61.5))
    assert dice(logic.run(volume, segmentation, "seed").result.mask, truth) > 0.9


def test_a_volume_whose_extent_does_not_start_at_zero(logic):
    volume = addVolume(picture(ball(10)))
    volume.GetImageData().SetExtent(100, 147, 50, 89, 7, 38)
    segmentation = seedOn(affine(origin=(100, 50, 7)), SHAPE, (125, 69, 22))
    assert centroid(logic.run(volume, segmentation, "seed")) == pytest.approx(
        (125, 69, 22), abs=0.3
    )


@pytest.mark.parametrize("axis", [0, 1, 2], ids=["axial", "coronal", "sagittal"])
def test_a_dab_on_one_slice_grows_in_3d(logic, volume, axis):
    dab = ball(4) & (np.indices(SHAPE)[axis] == CENTRE[axis])
    outcome = logic.run(volume, addSegmentation(volume, seed=dab), "seed")
    assert dice(outcome.result.mask, ball(10)) > 0.95


@pytest.mark.parametrize("axis", [0, 1, 2], ids=["axial", "coronal", "sagittal"])
def test_a_single_slice_in_any_orientation(logic, axis):
    disc, dab = (ball(radius).take([CENTRE[axis]], axis) for radius in (10, 4))
    volume = addVolume(picture(disc), MOVE)

    outcome = logic.run(volume, addSegmentation(volume, seed=dab), "seed")

    assert dice(readSegment(outcome.segmentationNode, outcome.segmentId, volume), disc) > 0.9
    assert outcome.statistics["Feret diameter mm"] == pytest.approx(20, abs=1.5)


def test_a_seed_that_hangs_over_the_border(logic):
    truth = ball(10, (2, 19, 45))
    volume = addVolume(picture(truth))
    segmentation = seedOn(affine(origin=(35, 9, -8)), (20, 20, 20), (45, 19, 2))
    outcome = logic.run(volume, segmentation, "seed")
    assert dice(readSegment(segmentation, outcome.segmentId, volume), truth) > 0.95


def test_a_surface_seed_gives_a_result_in_a_segmentation_of_its_own(scene, logic, volume):
    sphere = vtk.vtkSphereSource(center=(28, 19, 15), radius=4)
    sphere.Update()
    surfaces = scene.AddNewNodeByClass("vtkMRMLSegmentationNode", "Surfaces")
    surfaces.SetSourceRepresentationToClosedSurface()
    seedId = surfaces.AddSegmentFromClosedSurfaceRepresentation(sphere.GetOutput(), "seed")
    addTransform(surfaces, affine(origin=(-3, 0, 0)))

    outcome = logic.run(volume, surfaces, seedId)

    assert dice(readSegment(outcome.segmentationNode, outcome.segmentId, volume), ball(10)) > 0.95
    assert "separate segmentation" in outcome.warnings[-1]
    assert surfaces.GetSegmentation().GetSegmentIDs() == (seedId,)
    assert not surfaces.GetSegmentation().ContainsRepresentation("Binary labelmap")
    assert logic.run(volume, surfaces, seedId).segmentationNode is outcome.segmentationNode
    with pytest.raises(ValueError, match="stores surfaces"):
        logic.run(volume, surfaces, seedId, replaceSeed=True)


def test_the_user_is_told_that_saving_resamples_to_the_segmentations_grid(
    scene, logic, volume, tmp_path
):
    segmentation = seedOn(affine([2] * 3), (16, 20, 24), CENTRE[::-1])
    outcome = logic.run(volume, segmentation, "seed")
    storage = scene.AddNewNodeByClass("vtkMRMLSegmentationStorageNode")
    storage.SetFileName(str(tmp_path / "saved.seg.nrrd"))
    assert storage.WriteData(segmentation)

    loaded = slicer.modules.segmentations.logic().LoadSegmentationFromFile(storage.GetFileName())

    assert dice(readSegment(loaded, outcome.segmentId, volume), outcome.result.mask) > 0.85
    assert "another voxel grid" in outcome.warnings[-1]
    cropped = seedOn(affine(origin=(18, 12, 8)), (14, 14, 14), CENTRE[::-1])
    same = logic.run(volume, cropped, "seed")
    assert same.warnings == same.result.warnings


@pytest.mark.parametrize(
    "axes", [[[1, 0, 0], [0, 1, 0], [0, 0, -1]], [[0, -1, 0], [0, 0, 1], [1, 0, 0]]]
)
def test_the_same_voxels_in_another_order_are_not_another_grid(logic, volume, axes):
    """Slicer flips a left-handed scan on loading, but not its segmentation."""
    matrix = np.eye(4)
    matrix[:3, :3] = axes
    matrix[:3, 3] = 47 * (np.min(axes, axis=1) < 0)
    segmentation = seedOn(matrix, (48, 48, 48), CENTRE[::-1])
    outcome = logic.run(volume, segmentation, "seed")
    assert outcome.warnings == outcome.result.warnings
    assert dice(readSegment(segmentation, outcome.segmentId, volume), ball(10)) > 0.95
