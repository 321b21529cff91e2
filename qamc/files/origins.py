"""Which files are the user's own, and which belong to Python, a library or the system."""

from __future__ import annotations

import os
import sys
import sysconfig
from functools import cache
from importlib.machinery import ModuleSpec
from importlib.metadata import distributions
from pathlib import Path

_NEVER = {"__main__", "__mp_main__", "qamc", "qamc_backends", "qamc_compile"}
_FOLDERS = {"site-packages", "dist-packages", "__pycache__", ".cache"}
_ROOTS = (
    *(Path(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib")),
    *map(Path, ("/proc", "/sys", "/dev/fd", "/usr/share")),
    Path(__file__).parents[1],
)


@cache
def is_own_file(path: str) -> bool:
    place = Path(path)
    return not (_FOLDERS.intersection(place.parts) or any(map(place.is_relative_to, _ROOTS)))


def is_own_module(spec: ModuleSpec | None) -> bool:
    """Of a module or package at the top level. One that is installed as editable is the user's."""
    if spec is None or spec.name in _NEVER or spec.name in sys.stdlib_module_names:
        return False
    if spec.origin is not None and not spec.origin.endswith(".py"):
        return False
    places = list(spec.submodule_search_locations or filter(None, [spec.origin]))
    return bool(places) and all(
        is_own_file(place) and os.path.basename(place) not in _installed_in(os.path.dirname(place))
        for place in places
    )


@cache
def _installed_in(folder: str) -> set[str]:
    """As by `pip install --target`."""
    records = (each.read_text("RECORD") or "" for each in distributions(path=[folder]))
    return {line.split(",")[0].split("/")[0] for record in records for line in record.splitlines()}
