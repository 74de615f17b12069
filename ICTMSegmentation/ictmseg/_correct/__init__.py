"""From a previous mask and new strokes to a local change; seeds in pieces; several structures."""
