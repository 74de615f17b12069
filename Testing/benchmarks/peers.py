"""The methods that we compare with. Each takes a case and returns a mask on the whole image."""

from __future__ import annotations

import numpy as np
import SimpleITK as sitk
import slicer
import vtk
from scipy import ndimage
from skimage import segmentation
from vtk.util import numpy_support

from ictmseg._grid.patch import Box, bounding_box, grow, shape_of
from Testing.benchmarks.scans import Case


def grow_from_seeds(case: Case) -> np.ndarray:
    """Slicer's filter on seed and outside, cropped to the strokes plus a tenth as its effect is."""
    strokes = bounding_box(case.seed | case.outside)
    box = grow(strokes, np.maximum(3, np.array(shape_of(strokes)) // 10), case.image.shape)
    labels = case.seed[box] + np.uint8(2) * case.outside[box]
    arrays, spacing = [case.image[box].astype(np.float32), labels], case.spacing
    if labels.ndim == 2:
        # The filter needs three slices, and works on the middle one.
        arrays, spacing = [np.stack([array] * 3) for array in arrays], (1.0, *spacing)
    inputs = []
    for array in arrays:
        inputs.append(vtk.vtkImageData())
        inputs[-1].SetDimensions(*array.shape[::-1])
        inputs[-1].SetSpacing(spacing[::-1])
        inputs[-1].GetPointData().SetScalars(numpy_support.numpy_to_vtk(array.ravel(), deep=True))
    filter_ = slicer.vtkImageGrowCutSegment()
    filter_.SetIntensityVolume(inputs[0])
    filter_.SetSeedLabelVolume(inputs[1])
    filter_.Update()
    found = numpy_support.vtk_to_numpy(filter_.GetOutput().GetPointData().GetScalars())
    found = found.reshape(arrays[0].shape) == 1
    return _pasted(found[1] if labels.ndim == 2 else found, box, case)


def simpleitk_gac(case: Case, contrast: float, curvature: float, iterations: int) -> np.ndarray:
    """ITK's geodesic active contour, on the scan's own voxels."""
    box, g, seed = _edge_map(case, contrast)
    level_set = sitk.GeodesicActiveContourLevelSetImageFilter()
    level_set.SetPropagationScaling(1.0)
    level_set.SetCurvatureScaling(curvature)
    level_set.SetAdvectionScaling(2.0)
    level_set.SetMaximumRMSError(0.002)
    level_set.SetNumberOfIterations(iterations)
    start = sitk.SignedMaurerDistanceMap(
        sitk.GetImageFromArray(seed.astype(np.uint8)), False, False
    )
    found = sitk.GetArrayFromImage(level_set.Execute(start - 0.5, sitk.GetImageFromArray(g)))
    return _pasted(found < 0, box, case)


def skimage_gac(case: Case, contrast: float, threshold: float, iterations: int) -> np.ndarray:
    """scikit-image's morphological geodesic active contour."""
    box, g, seed = _edge_map(case, contrast)
    found = segmentation.morphological_geodesic_active_contour(
        g, iterations, seed, smoothing=1, threshold=threshold, balloon=1
    )
    return _pasted(found, box, case)


def crop(case: Case) -> Box:
    """The label's box with 20 mm around it: a help that our methods do not get."""
    return grow(bounding_box(case.truth), np.ceil(20 / np.array(case.spacing)), case.image.shape)


def _edge_map(case: Case, contrast: float) -> tuple[Box, np.ndarray, np.ndarray]:
    """The crop, g and the seed. `contrast` is in mean gradients."""
    box = crop(case)
    slope = ndimage.gaussian_gradient_magnitude(case.image[box].astype(np.float32), 1.0)
    return box, 1 / (1 + (slope / (contrast * slope.mean())) ** 2), case.seed[box]


def _pasted(found: np.ndarray, box: Box, case: Case) -> np.ndarray:
    mask = np.zeros(case.image.shape, bool)
    mask[box] = found
    return mask
