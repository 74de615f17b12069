"""What the user is asking for at one moment, in a form that shows when any of it changes."""

from __future__ import annotations

import enum
from dataclasses import dataclass
from typing import Any

from slicer.i18n import tr as _

from ictmseg import InputError

from .._inputs import isPainted, segmentOf, visibleSeeds
from .._single_job import FIRST_OUTLINE_ONLY
from ._clicks import Click
from ._settings import ALL_SEGMENTS, OUTSIDE, SIZE, Settings
from ._stamps import Stamp, frameStamp, roiStamp, segmentStamp, volumeStamp


class Source(enum.Enum):
    """What the first outline comes from."""

    SEED = enum.auto()  # The painted segment.
    ALL = enum.auto()  # Every visible, painted segment.
    CLICK = enum.auto()  # The first click.
    REPAIR = enum.auto()  # The segment as it is.


@dataclass(frozen=True, eq=False)
class Request:
    """Equal `stamp`, `strokeStamp` and `size` mean an equal result.

    `selectedId` is the segment in hand, and `segmentIds` are those that the results come from or,
    for a click, the empty one that it fills. `obstacle` says why nothing can be run, and `problem`
    why this request cannot.
    """

    source: Source
    volume: Any
    segmentation: Any
    selectedId: str | None
    segmentIds: tuple[str, ...]
    outsideId: str | None
    clicks: tuple[Click, ...]
    roi: Any
    parameters: dict[str, Any]
    obstacle: str
    problem: str
    stamp: Stamp
    strokeStamp: Stamp

    @property
    def size(self) -> int:
        return int(self.parameters.get(SIZE, 0))

    @property
    def isClicked(self) -> bool:
        return self.source in (Source.CLICK, Source.REPAIR)

    def asksTheSame(self, other: Request) -> bool:
        mine, theirs = ((r.stamp, r.strokeStamp, r.size) for r in (self, other))
        return mine == theirs


class RequestReader:
    """Reads requests often enough that it must remember which segments have been painted."""

    def __init__(self) -> None:
        self._painted: dict[str | None, tuple[Stamp, bool]] = {}

    def read(
        self,
        volume: Any,
        node: Any,
        settings: Settings,
        selectedId: str | None,
        clicked: Source | None,
        clicks: tuple[Click, ...],
        hostStamp: object,
    ) -> Request:
        """`node` is the segmentation. `clicked` is the source if clicks began the object."""
        selectedId, outsideId = (
            key if segmentOf(node, key) is not None else None
            for key in (selectedId, settings.text(OUTSIDE))
        )
        source = clicked or (Source.ALL if settings.flag(ALL_SEGMENTS) else Source.SEED)
        ids, missing = self._segments(source, node, selectedId, outsideId)
        parameters, obstacle = {}, ""
        try:
            parameters = _applicable(settings.parameters(), source)
        except InputError as error:
            obstacle = str(error)
        if volume is None or volume.GetImageData() is None:
            obstacle = obstacle or _(
                "There is no scan to segment. Load one, or ICTM phantom from Sample Data."
            )
        read = {Source.CLICK: (), Source.REPAIR: ids}.get(source, (*ids, outsideId))
        segments = [segmentStamp(node, key) for key in read]
        corrects = source is Source.SEED
        stamp = (
            source,
            ids,
            obstacle or missing,
            {name: value for name, value in parameters.items() if name != SIZE},
            volumeStamp(volume),
            frameStamp(node),
            None if corrects else segments,
            roiStamp(settings.roi),
            hostStamp,
        )
        return Request(
            *(source, volume, node, selectedId, ids, outsideId, clicks, settings.roi, parameters),
            *(obstacle, obstacle or missing, stamp, (segments, clicks)),
        )

    def isPainted(self, node: Any, segmentId: str | None) -> bool:
        stamp = segmentStamp(node, segmentId)
        if segmentId not in self._painted or self._painted[segmentId][0] != stamp:
            self._painted[segmentId] = stamp, isPainted(node, segmentId)
        return self._painted[segmentId][1]

    def _segments(
        self, source: Source, node: Any, selectedId: str | None, outsideId: str | None
    ) -> tuple[tuple[str, ...], str]:
        """The request's segments, and what is missing."""
        if source is Source.ALL:
            seeds = visibleSeeds(node, outsideId) if node else []
            ids = tuple(key for key in seeds if self.isPainted(node, key))
            none = _("There are no seeds. Paint a dab in each object, each in a visible segment.")
            return ids, "" if ids else none
        selected = () if selectedId is None else (selectedId,)
        painted = self.isPainted(node, selectedId)
        if source is Source.CLICK:
            return () if painted else selected, ""
        if painted:
            return selected, ""
        if source is Source.REPAIR:
            return selected, _("The segment to repair is empty or gone. Press Cancel.")
        if selected:
            return selected, _("The seed is empty. Paint a dab inside the object, on one slice.")
        return (), _("There is no seed. Press Paint beside Seed, and dab inside the object.")


def _applicable(parameters: dict[str, Any], source: Source) -> dict[str, Any]:
    """A click is no rough segment, and a repair has no first outline to shape."""
    unused = {
        Source.SEED: (),
        Source.ALL: (SIZE,),
        Source.CLICK: tuple(name for name in FIRST_OUTLINE_ONLY if name != SIZE),
        Source.REPAIR: FIRST_OUTLINE_ONLY,
    }[source]
    return {name: value for name, value in parameters.items() if name not in unused}
