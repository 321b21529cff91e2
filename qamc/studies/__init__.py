"""Resumable sweeps over any option, and their reports."""

from qamc.studies.page import report
from qamc.studies.running import run
from qamc.studies.store import load

__all__ = ["load", "report", "run"]
