"""Resumable sweeps over any option, and their reports, figures and tables."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qamc.studies.reading import load
from qamc.studies.running import run

if TYPE_CHECKING:
    from qamc.studies.figure import plot
    from qamc.studies.page import report
    from qamc.studies.tables import table

__all__ = ["load", "plot", "report", "run", "table"]

_HOMES = {"plot": "figure", "report": "page", "table": "tables"}
"""Imported when they are first used, so that no worker waits for a library that draws."""

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _HOMES:
            return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
