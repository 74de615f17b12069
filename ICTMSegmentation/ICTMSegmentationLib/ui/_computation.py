"""From a request to a proposal, in short steps that reuse what earlier requests found. No Qt."""

from __future__ import annotations

from collections.abc import Generator

from ictmseg import Patch

from .._commit import finishedParts
from .._inputs import readLimits, readPrevious, readSeed, readSegment
from .._job import Job
from .._joint_job import JointJob
from .._logic import checkRoi
from .._scan import Scan
from .._single_job import SingleJob
from .._strokes import History, PaintHistory, Strokes, union
from .._voxels import NOTHING
from ._clicks import afterClicks
from ._host import Area, Host, Proposal
from ._request import Request, Source


class Computation:
    """Serves one preview. The first strokes give the first outline, and later ones correct it.

    Another size or setting changes the first outline, and the corrections are made again in order.
    """

    def __init__(self, host: Host) -> None:
        self._host = host
        self._painted = PaintHistory()
        self._served: Request | None = None
        self._area: Area | None = None
        self.job: Job | None = None

    @property
    def single(self) -> SingleJob | None:
        return self.job if isinstance(self.job, SingleJob) else None

    def steps(self, request: Request) -> Generator[None, None, Proposal]:
        """The steps may be abandoned at any point for those of another request."""
        scan, job = Scan(request.volume), self.job
        history = self._history(request, scan)
        if job is None or not self._goesOn(request, history):
            self.drop()
            job = self.job = yield from self._start(request, scan, history)
        self._served = request
        yield
        while job.step():
            yield
        yield
        parts = finishedParts(job)
        return (yield from self._host.propose(request, job, parts, self._area))

    def drop(self) -> None:
        """Free the job, but remember the order of the strokes."""
        if self.job is not None:
            self.job.cancel()
        self.job = self._area = None

    def _history(self, request: Request, scan: Scan) -> History:
        node = request.segmentation
        if request.source is not Source.SEED:
            return afterClicks(scan, (), request.clicks)
        seed = readSeed(scan, node, request.segmentIds[0])
        strokes = Strokes(seed, readSegment(scan, node, request.outsideId))
        return afterClicks(scan, self._painted.follow(strokes), request.clicks)

    def _goesOn(self, request: Request, history: History) -> bool:
        """Point the job at the request, if that spares some of its work."""
        job, served = self.single, self._served
        if job is None or served is None or served.stamp != request.stamp:
            return False
        resized = served.size != request.size
        if (resized and not job.canResize) or not job.follow(history):
            return False
        if resized:
            job.resize(request.size)
        return True

    def _start(self, request: Request, scan: Scan, history: History) -> Generator[None, None, Job]:
        node, ids, parameters = request.segmentation, request.segmentIds, request.parameters
        checkRoi(request.roi)
        self._area = area = yield from self._host.editable(request, scan)

        def limits(*seeds: Patch) -> Patch | None:
            onScan, advice = (area.onScan, area.advice) if area else (None, "")
            return readLimits(scan, seeds, request.roi, onScan, advice)

        if request.source is Source.ALL:
            seeds = {}
            for key in ids:
                seeds[key] = readSeed(scan, node, key)
                yield
            outside = readSegment(scan, node, request.outsideId)
            return JointJob(scan, node, seeds, outside, limits(*seeds.values()), parameters)
        if request.source is Source.REPAIR:
            previous, mask = readPrevious(scan, node, ids[0]), limits()
            if mask is not None:  # A limit holds back what a click adds, and cuts nothing off.
                mask = union(mask, previous)
        else:
            previous, mask = NOTHING, limits(history[0].seed)
        yield
        return SingleJob(scan, node, ids[0] if ids else None, history, mask, parameters, previous)
