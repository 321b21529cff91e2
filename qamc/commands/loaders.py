"""From --loader to what prepares the distribution."""

from __future__ import annotations

from pkgutil import resolve_name

from qamc.circuits.loaders import NamedLoader
from qamc.commands.names import loader_name
from qamc.errors import Unsupported
from qamc.options.settings import Settings
from qamc.parts.groups import BUILT_IN_LOADERS
from qamc.parts.part import from_text


def read_loader(settings: Settings) -> NamedLoader | None:
    """None leaves it to qamc."""
    if (given := settings.unless_a_term("loader")) is None:
        return None
    if (part := settings.part("loader")) is None:
        name = loader_name(given, settings.kinds)
        part = from_text("loader", name, resolve_name(BUILT_IN_LOADERS[name]), given.strip())
    if settings["loader_rank"] is not None:
        raise Unsupported("loader_rank", "beside --loader: give one of them")
    return NamedLoader(part.name, part.value)
