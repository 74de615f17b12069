"""The parts that need the desktop application. Nothing here is for scripts to import."""

from ._controls import RESOURCES
from ._host import Host as EffectHost
from ._own_scan import showEverywhere
from ._panel import Panel
from ._sample import registerSample
from ._selftest import ICTMSegmentationTest
from ._session import Session
from ._status import CTRL
from ._widget import ICTMSegmentationWidget

__all__ = [
    "CTRL",
    "RESOURCES",
    "EffectHost",
    "ICTMSegmentationTest",
    "ICTMSegmentationWidget",
    "Panel",
    "Session",
    "registerSample",
    "showEverywhere",
]
