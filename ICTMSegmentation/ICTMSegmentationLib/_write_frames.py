"""Puts the frames of a finished tracking into a segmentation sequence, and takes them out again."""

from __future__ import annotations

from typing import Any

import slicer

from ictmseg import InputError
from ictmseg._translation import _

from ._axes import assignFrames
from ._frames import shownValue
from ._scan import browserOf
from ._segments import segmentOf
from ._table import addTable, findTable, recordVolume
from ._tracking import TrackJob, framesStamp


class WrittenFrames:
    """Writes a job by exchanging whole frames, and keeps the old ones for `undo`.

    The Segment Editor's own history covers one frame, and ends whenever another is shown.
    """

    def __init__(self, scene: Any, job: TrackJob) -> None:
        node = self.segmentation = job.segmentation
        if not all(map(scene.IsNodePresent, (job.volume, node))) or job.isStale:
            raise InputError(
                _("The scene changed during tracking, so nothing was written. Track again.")
            )
        self._scene, self._browser = scene, browserOf(job.volume)
        self._original = None if browserOf(node) else node.GetSegmentation()
        self._browser.SetPlaybackActive(False)  # It ignores changes while it plays.
        if self._original is None:
            self.sequence = self._browser.GetSequenceNode(node)
            self._old = self._exchange(job.frames)
        else:
            assignFrames(node, lambda key: job.homeOf(key) if segmentOf(node, key) else None)
            self._addSequence(job.frames)
        recordVolume(findTable(scene, node) or addTable(scene, node), job.segmentId, job.volume)
        self._stamp = framesStamp(node)

    @property
    def canUndo(self) -> bool:
        """Whether this is still the latest change to the segmentation."""
        nodes = self.segmentation, self.sequence, self._browser
        isPresent = all(map(self._scene.IsNodePresent, nodes))
        return isPresent and framesStamp(self.segmentation) == self._stamp

    def undo(self) -> None:
        if not self.canUndo:
            raise InputError(_("The segmentation has changed since, so tracking cannot be undone."))
        self._stamp = None
        if self._original is None:
            self._exchange(self._old)
            return
        self._browser.RemoveSynchronizedSequenceNode(self.sequence.GetID())
        for node in filter(None, (self.sequence.GetStorageNode(), self.sequence)):
            self._scene.RemoveNode(node)
        self.segmentation.SetAndObserveSegmentation(self._original)
        assignFrames(self.segmentation, lambda _key: None)

    def _addSequence(self, frames: dict[str, Any]) -> None:
        node, browser, master = (
            self.segmentation,
            self._browser,
            self._browser.GetMasterSequenceNode(),
        )
        name = _("{segmentation} sequence").format(segmentation=node.GetName())
        self.sequence = self._scene.AddNewNodeByClass(
            "vtkMRMLSequenceNode", self._scene.GetUniqueNameByString(name)
        )
        self.sequence.SetIndexName(master.GetIndexName())
        self.sequence.SetIndexUnit(master.GetIndexUnit())
        self.sequence.SetIndexType(master.GetIndexType())
        self._exchange(frames)
        with slicer.util.NodeModify(browser):  # Or it would make a segmentation of its own.
            browser.AddSynchronizedSequenceNodeID(self.sequence.GetID())
            browser.SetSaveChanges(self.sequence, True)
            browser.AddProxyNode(node, self.sequence, False)
        node.CreateDefaultSequenceDisplayNodes()

    def _exchange(self, frames: dict[str, Any]) -> dict[str, Any]:
        """Store a vtkSegmentation for each index value, or none for None. Returns the old ones."""
        old, node, sequence = {}, self.segmentation, self.sequence
        with slicer.util.NodeModify(sequence):
            for value, segments in frames.items():
                holder = sequence.GetDataNodeAtValue(value)
                old[value] = holder and holder.GetSegmentation()
                if segments is None:
                    sequence.RemoveDataNodeAtValue(value)
                else:
                    (holder or self._addFrame(value)).SetAndObserveSegmentation(segments)
            if shown := frames.get(shownValue(node) or ""):
                node.SetAndObserveSegmentation(shown)
            sequence.StorableModified()
            sequence.Modified()
        return old

    def _addFrame(self, value: str) -> Any:
        empty = slicer.vtkMRMLSegmentationNode()
        empty.SetName(self.segmentation.GetName())
        for name in self.segmentation.GetAttributeNames():  # Each frame overwrites them.
            empty.SetAttribute(name, self.segmentation.GetAttribute(name))
        return self.sequence.SetDataNodeAtValue(empty, value)
