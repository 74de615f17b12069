"""The effect keeps the Segment Editor's rules, and can be scripted like any other."""

import numpy as np
import pytest
import slicer

from Testing.desktop.user import BALL, ModuleUser, dab, nodeIds, previewNode, same
from Testing.overlap import dice
from Testing.scenes import SHAPE, addVolume, ball, orientedImage, picture

SLAB = np.indices(SHAPE)[2] >= 32


@pytest.fixture
def user(effectUser):
    return effectUser


def addSlab(user, voxels=SLAB):
    """Another segment, in the seed's layer, that covers one side of the ball."""
    node = user.editor.node
    seedId = node.GetSelectedSegmentID()
    node.SetSelectedSegmentID(user.segmentation.GetSegmentation().AddEmptySegment("slab", "Slab"))
    user.stroke(voxels)
    node.SetSelectedSegmentID(seedId)
    return node


def previewAndApply(user):
    """Returns the result, which must be the preview and have the volume shown."""
    user.wait()
    if not user["previewButton"].isChecked():
        user.click("previewButton")
    preview = user.preview()
    user.click("applyButton")
    result = user.segments()["Seed"]
    assert np.array_equal(result, preview)
    assert float(user.status.split()[1]) == pytest.approx(result.sum() / 1000, rel=5e-3)
    return result


def test_the_effect_is_registered_without_waiting_for_the_end_of_start_up(application):
    assert list(application.effects) == ["ICTM"]
    assert "Segmentations" in application.module.dependencies


@pytest.mark.parametrize(
    ("rule", "visible", "overwritten"),
    [
        ("OverwriteAllSegments", False, True),
        ("OverwriteVisibleSegments", True, True),
        ("OverwriteVisibleSegments", False, False),
        ("OverwriteNone", True, False),
    ],
)
def test_other_segments_change_only_as_the_overwrite_rule_says(user, rule, visible, overwritten):
    node = addSlab(user)
    node.SetOverwriteMode(getattr(node, rule))
    user.segmentation.GetDisplayNode().SetSegmentVisibility("slab", visible)
    before = user.segments()
    result = previewAndApply(user)
    assert result[SLAB].any()
    assert np.array_equal(user.segments()["Slab"], SLAB & ~result if overwritten else SLAB)
    user.undo()
    assert same(user.segments(), before)


def test_a_protected_segment_is_kept_and_the_preview_follows_the_masking(user):
    node = addSlab(user)
    user.click("previewButton")
    assert user.preview()[SLAB].any()
    node.SetMaskMode(slicer.vtkMRMLSegmentationNode.EditAllowedOutsideVisibleSegments)
    user.wait()
    assert not user.preview()[SLAB].any()
    user.segmentation.GetDisplayNode().SetSegmentVisibility("slab", False)
    user.wait()
    assert user.preview()[SLAB].any()
    user.segmentation.GetDisplayNode().SetSegmentVisibility("slab", True)
    assert dice(previewAndApply(user), BALL & ~SLAB) > 0.85
    assert np.array_equal(user.segments()["Slab"], SLAB)


def test_masking_spares_the_seed_while_the_outside_strokes_are_selected(user):
    user.paint(dab((3, 5, 5), 2), "paintOutsideButton")
    user.editor.node.SetMaskMode(slicer.vtkMRMLSegmentationNode.EditAllowedOutsideAllSegments)
    assert dice(previewAndApply(user), BALL) > 0.85
    assert np.array_equal(user.segments()["Outside"], dab((3, 5, 5), 2))


def test_seed_voxels_outside_the_editable_area_are_previewed_as_the_editor_keeps_them(user):
    half = np.indices(SHAPE)[2] >= 24
    user.editor.node.SetOverwriteMode(user.editor.node.OverwriteNone)
    node = addSlab(user, half)
    node.SetMaskSegmentID("slab")
    node.SetMaskMode(slicer.vtkMRMLSegmentationNode.EditAllowedInsideSingleSegment)
    result = previewAndApply(user)
    assert np.array_equal(result[~half], dab()[~half])
    assert dice(result & half, BALL & half) > 0.8


@pytest.mark.parametrize("dtype", [np.int16, np.float32])
def test_the_intensity_range_limits_the_result(user, dtype):
    voxels = picture(BALL).astype(dtype)
    slicer.util.updateVolumeFromArray(user.volume, voxels)
    user.editor.node.SetSourceVolumeIntensityMaskRange(194.6, 206.6)
    user.editor.node.SetSourceVolumeIntensityMask(True)
    result = previewAndApply(user) & ~dab()
    assert voxels[result].min() >= 194 and voxels[result].max() <= 206
    assert result.sum() > BALL.sum() / 2


def test_a_seed_outside_the_editable_area_is_explained(user):
    user.editor.node.SetSourceVolumeIntensityMaskRange(0, 50)
    user.editor.node.SetSourceVolumeIntensityMask(True)
    user.click("applyButton")
    assert "outside the editable area" in user.status
    assert same(user.segments(), {"Seed": dab()})


@pytest.mark.parametrize("masked", [False, True])
def test_the_result_lies_on_the_editors_grid_whatever_grid_the_seed_has(user, masked):
    fine = addVolume(np.zeros([2 * n for n in SHAPE], np.uint8), np.diag([0.5, 0.5, 0.5, 1]))
    user.segmentation.SetReferenceImageGeometryParameterFromVolumeNode(fine)
    user.editor.node.SetSourceVolumeIntensityMaskRange(100, 300)
    user.editor.node.SetSourceVolumeIntensityMask(masked)
    user.volume = fine
    user.click("previewButton")
    preview = user.preview()
    user.click("applyButton")
    assert np.array_equal(user.segments()["Seed"], preview)
    assert preview.sum() / 8 == pytest.approx(BALL.sum(), rel=0.15)
    assert float(user.status.split()[1]) == pytest.approx(preview.sum() / 8000, rel=5e-3)


def test_a_rough_segment_on_another_grid_leaves_no_voxels_behind(user):
    rough = np.zeros([n // 2 for n in SHAPE], bool)
    rough[3:13, 5:15, 8:18] = True
    slicer.vtkSlicerSegmentationsModuleLogic.SetBinaryLabelmapToSegment(
        orientedImage(rough, np.diag([2, 2, 2, 1])),
        user.segmentation,
        user.editor.node.GetSelectedSegmentID(),
    )
    before = user.segments()["Seed"]
    for name, value in {"method": "ictm", "lam": 0.3, "max_iterations": 3}.items():
        user.effect.setParameter(name, value)
    assert (before & ~previewAndApply(user)).any()


def test_the_result_outgrows_the_seeds_box_in_a_segmentation_without_a_grid(user):
    name = slicer.vtkSegmentationConverter.GetReferenceImageGeometryParameterName()
    user.segmentation.GetSegmentation().SetConversionParameter(name, "")
    user.click("applyButton")
    assert dice(user.segments()["Seed"], BALL) > 0.9


def test_a_hidden_seed_is_shown_once_it_holds_the_result(user):
    display, seedId = user.segmentation.GetDisplayNode(), user.editor.node.GetSelectedSegmentID()
    display.SetSegmentVisibility(seedId, False)
    user.click("applyButton")
    assert display.GetSegmentVisibility(seedId)


def test_a_script_gets_its_result_at_once_and_the_segment_says_how_it_was_made(user):
    effect = user.effect
    user.stroke(ball(8))
    assert (effect.parameter("method"), effect.parameter("size")) == ("auto", "0")
    effect.setParameter("method", "ictm")
    effect.setParameter("tau", "2.1234567")
    effect.setParameter("fill_holes", "false")
    effect.self().onApply()
    assert dice(user.segments()["Seed"], BALL) > 0.7
    stored = user.resultParameters()
    assert (stored["method"], stored["tau"], stored["fill_holes"]) == ("ictm", 2.1234567, False)
    user.wait()
    assert user.valueOf("tau") == 2.12 and effect.parameter("tau") == "2.1234567"


def test_a_script_keeps_its_size_from_one_run_to_the_next(user):
    user.effect.setParameter("size", 1)
    user.effect.self().onApply()
    assert user.effect.parameter("size") == "1"


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("size", 99, "Use a whole number"),
        ("method", "magic", "Use one of"),
        ("fill_holes", "perhaps", "Use True or False"),
        ("sigm", 2, "no setting 'sigm'"),
        ("outsideSegmentId", "nothing", "no segment with ID 'nothing'"),
    ],
)
def test_a_script_with_a_bad_parameter_gets_an_error_and_no_change(user, name, value, words):
    nodes = nodeIds()
    user.effect.setParameter(name, value)
    with pytest.raises(ValueError, match=words):
        user.effect.self().onApply()
    assert nodeIds() == nodes and same(user.segments(), {"Seed": dab()})


def test_a_script_that_gives_another_kind_of_node_as_roi_is_told_so(user):
    user.effect.setNodeReference("roi", user.volume)
    with pytest.raises(ValueError, match="ROI cannot be"):
        user.effect.self().onApply()
    user.wait()
    assert not user["cancelButton"].isEnabled()


def test_destroying_the_editor_takes_the_preview_with_it(user):
    user.click("previewButton")
    user.application.editors.remove(user.editor)
    user.editor.destruct()
    user.wait()
    assert previewNode() is None


@pytest.mark.parametrize("lastEffect", ["ICTM", "Paint", ""])
def test_the_preview_outlasts_other_effects_but_not_the_segment_editor(user, lastEffect):
    user.click("previewButton")
    user.editor.setActiveEffectByName(lastEffect)
    user.wait()
    assert previewNode() is not None
    user.editor.setActiveEffectByName("")
    ModuleUser(user.application, user.volume)
    assert previewNode() is None
