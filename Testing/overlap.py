"""The measure of agreement that tests and benchmarks share."""

import numpy as np


def dice(a, b):
    return 2 * np.count_nonzero(np.logical_and(a, b)) / (np.count_nonzero(a) + np.count_nonzero(b))
