"""The sizes of one search: each is settled once, and can be settled before it is asked for."""

from __future__ import annotations

from ictmseg import Result, Run


class Sizes:
    """Keeps every finished run, but only one under way, which takes far more memory."""

    def __init__(self, first: Run, found: Result) -> None:
        self._found = found
        self._runs = {found.size: first}
        self._mayPrepare = True

    def run(self, size: int) -> Run:
        """The run for `size`, or for the nearest size on offer. It may have finished already."""
        new = self._found.start_resize(size)  # It checks the size, and computes nothing yet.
        size = min(max(size, min(self._found.sizes)), max(self._found.sizes))
        self._runs = {s: run for s, run in self._runs.items() if _keep(run, wanted=s == size)}
        return self._runs.setdefault(size, new)

    def prepare(self, shown: int) -> bool:
        """Do a short piece of work on a neighbour of `shown`. Returns False if there is none."""
        for size in (shown + 1, shown - 1):
            run = self._runs.get(size)
            if self._mayPrepare and size in self._found.sizes and not (run and _finished(run)):
                try:
                    self.run(size).step()
                except MemoryError:  # Nobody has asked for this size, so the shown one stays.
                    self._mayPrepare = False
                return True
        return False


def _keep(run: Run, wanted: bool) -> bool:
    return _finished(run) or (wanted and run.result is None)


def _finished(run: Run) -> bool:
    return run.result is not None and run.result.stop_reason != "cancelled"
