"""The self-test for the desktop, started in the two ways that Slicer starts it."""

import unittest

import pytest


def test_the_self_test_passes_after_a_reload(application):
    application.enter()
    application.reload()
    application.source.ICTMSegmentationTest().runTest()


def test_the_self_test_passes_as_ctest_runs_it(application):
    result = unittest.TestResult()
    unittest.TestLoader().loadTestsFromName("ICTMSegmentation").run(result)
    assert (result.testsRun, result.errors, result.failures) == (3, [], [])


def test_the_self_test_fails_without_the_effect(application):
    application.effects.clear()
    with pytest.raises(AssertionError, match="not registered"):
        application.source.ICTMSegmentationTest().runTest()
