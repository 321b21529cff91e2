"""Resumable sweeps over any option, and their reports."""

from qamc.studies.page import report
from qamc.studies.reading import load
from qamc.studies.running import run

__all__ = ["load", "report", "run"]
