"""Patches, tiles, coarse grids, kernels and morphology. Nothing here knows of segmentation."""
