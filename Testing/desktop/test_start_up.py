"""Starting Slicer and opening the module cost little, and an idle panel costs nothing."""

import subprocess
import sys

from Testing.desktop.standin.application import MODULE_FOLDER

START = """
import sys, tempfile, pytest
from Testing.desktop.standin.application import Application
from Testing.host import startHost
with tempfile.TemporaryDirectory() as cache:
    application = Application(startHost(cache), pytest.MonkeyPatch())
    application.segmentEditor()
    print(*sys.modules)
    application.quit()
"""


def test_start_up_and_the_segment_editor_load_neither_scipy_nor_the_solver():
    code = f"import sys; sys.path[:0] = {[str(MODULE_FOLDER), str(MODULE_FOLDER.parent)]}\n{START}"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    loaded = set(done.stdout.split())
    assert "ICTMSegmentationEffect" in loaded and not loaded & {"scipy", "ictmseg._api"}


def test_an_idle_panel_does_not_look_at_the_scene(user, monkeypatch):
    user.click("applyButton")
    for _turn in range(20):
        user.wait()
    assert not user.panel._timer.raw.isActive()
    user.volume.Modified()
    assert user.panel._timer.raw.isActive()
