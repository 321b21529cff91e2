"""The formats that a figure can be saved in, known without importing Matplotlib."""

from pathlib import Path

from qamc.errors import InputError
from qamc.files.text import PathLike

FORMATS = ("png", "svg", "pdf")


def format_of(path: PathLike) -> str:
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in FORMATS:
        raise InputError(f"cannot tell a plot's format from {path}: end it in .png, .svg or .pdf")
    return suffix
