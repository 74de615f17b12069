"""A list of cases in one command: in parallel, past failures, and resuming where it stopped."""

from ._run import run_cohort

__all__ = ["run_cohort"]
