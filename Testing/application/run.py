"""Runs the checks in this folder inside desktop Slicer, which `make test-desktop` starts.

Arguments select checks by a part of their name. The files are not named test_*, so that pytest
leaves them alone.
"""

import sys
import traceback
import unittest
from pathlib import Path

import qt
import slicer

FOLDER = Path(__file__).resolve().parent
ARGUMENTS = sys.argv[1:]


def main():
    status = 1
    try:
        sys.path.insert(0, str(FOLDER.parents[1]))
        from Testing.application import check_start, user

        check_start.AT_START.update(sys.modules)
        user.prepareWindow()
        loader = unittest.TestLoader()
        loader.testNamePatterns = [f"*{word}*" for word in ARGUMENTS] or None
        names = [f"Testing.application.{path.stem}" for path in sorted(FOLDER.glob("check_*.py"))]
        # Slicer logs all that is written to sys.stderr as an error.
        runner = unittest.TextTestRunner(sys.__stdout__, verbosity=2)
        result = runner.run(loader.loadTestsFromNames(names))
        user.leaveWorkUnderWay()
        status = int(not (result.wasSuccessful() and result.testsRun))
    except BaseException:
        traceback.print_exc(file=sys.__stdout__)
    sys.__stdout__.flush()
    slicer.util.exit(status)  # A crash on the way out also fails the run.


qt.QTimer.singleShot(0, main)
