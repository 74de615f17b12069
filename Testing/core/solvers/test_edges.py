import numpy as np
import pytest
from scipy import ndimage

import ictmseg
from Testing.core.phantoms import CT, axes


def test_a_contrast_of_one_is_the_papers_form_in_millimetres():
    spacing = (3.0, 0.5, 1.0)
    z, y, x = axes((21, 41, 31), spacing)
    g = ictmseg.edge_indicator(2 * z + 3 * y - x, 1.0, spacing, contrast=1)
    assert g[10, 20, 15] == pytest.approx(1 / (1 + 4 + 9 + 1), rel=1e-4)


def test_it_matches_scipy_up_to_the_borders():
    smooth = np.pad(ndimage.gaussian_filter(CT.astype(float), 2.0), 1, mode="edge")
    slope_squared = sum(d[1:-1, 1:-1, 1:-1] ** 2 for d in np.gradient(smooth))
    g = ictmseg.edge_indicator(CT, 2.0, contrast=4)
    assert np.abs(g - 1 / (1 + slope_squared / 16)).max() < 0.02


def test_the_estimated_contrast_makes_units_irrelevant():
    g = ictmseg.edge_indicator(CT)
    assert g.min() < np.median(g) / 20
    assert np.allclose(ictmseg.edge_indicator(5e6 - 1e-3 * CT), g, atol=1e-3)


def test_nan_spoils_only_its_own_neighbourhood():
    image = CT.astype(float)
    image[0, 0, 0] = np.nan
    g = ictmseg.edge_indicator(image, 1.0, contrast=5)
    assert np.isfinite(g).all()
    assert np.allclose(g[6:], ictmseg.edge_indicator(CT, 1.0, contrast=5)[6:], atol=1e-4)
