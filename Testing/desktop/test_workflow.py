"""The whole job on a real chest CT, once in the module and once in the effect."""

import zipfile

import numpy as np
import slicer

from Testing.desktop.user import DEMO, addDemoScan, dab, lungDab, previewNode, same
from Testing.scenes import readSegment


def test_paint_preview_resize_paint_outside_apply_undo_redo_save_and_reload(
    User, application, scene, tmp_path
):
    volume = addDemoScan()
    labels = slicer.modules.segmentations.logic().LoadSegmentationFromFile(
        str(DEMO / "Segmentation.seg.nrrd")
    )
    lung = readSegment(labels, "Segment_5", volume)
    scene.RemoveNode(labels)
    user = User(application, volume)

    user.paint(lungDab())
    user.click("previewButton")
    first = user.preview()
    # The lungs touch, so one dab may rightly take both.
    assert first[lung].mean() > 0.7 and first.sum() < 3 * lung.sum()

    size = user.sizes()[0] or user.sizes()[-1]
    user.slide(size)
    assert np.sign(user.preview().sum() - first.sum()) == np.sign(size)
    user.slide(0)
    assert np.array_equal(user.preview(), first)

    stroke = dab((12, 42, 88), 3, lung.shape)
    assert first[stroke].any()
    user.paint(stroke, "paintOutsideButton")
    shown = user.preview()
    assert not shown[stroke].any() and shown.sum() > 0.3 * lung.sum()

    before = user.segments()
    user.click("applyButton")
    after = user.segments()
    assert np.array_equal(after[user.resultName], shown)
    assert previewNode() is None
    cm3 = shown.sum() * np.prod(volume.GetSpacing()) / 1000
    assert abs(float(user.status.split()[1]) - cm3) < 1

    user.undo()
    assert same(user.segments(), before)
    user.redo()
    assert same(user.segments(), after)

    user.click("previewButton")
    assert scene.WriteToMRB(str(tmp_path / "scene.mrb"))
    with zipfile.ZipFile(tmp_path / "scene.mrb") as bundle:
        names = bundle.namelist()
        description = bundle.read(next(name for name in names if name.endswith(".mrml")))
    assert "ICTM preview" not in description.decode() + "".join(names)

    scene.Clear(0)
    user.wait()
    assert scene.ReadFromMRB(str(tmp_path / "scene.mrb"), True)
    user.volume = slicer.util.getNode("Chest CT")
    user.wait()
    assert same(user.segments(), after)
    assert user.shownIn("outsideBox") == "Outside"
    assert user.shownIn("seedBox") == "Seed"
    assert user["applyButton"].isEnabled()
