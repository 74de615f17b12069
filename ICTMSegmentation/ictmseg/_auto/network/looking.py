"""Shows the U-Net one frame after another about a stroke."""

from __future__ import annotations

from ..._steps import Steps
from ..tuned import numbers
from .framing import Framing
from .stroke import Stroke
from .unet import odds


def look(stroke: Stroke) -> Steps[Framing]:
    """Until it has seen all that the stroke changes."""
    framing, weights = Framing(stroke), numbers(f"unet{len(stroke.problem.shape)}d")
    while framing.frame is not None:
        seen = framing.view()
        framing.take(seen, odds(weights, seen.channels, seen.facts))
        yield 1 - 0.6 ** len(framing.estimate.frames)
    return framing
