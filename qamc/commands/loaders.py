"""From --loader to what prepares the distribution."""

from __future__ import annotations

from qamc import checks
from qamc.circuits.loaders import LOADERS, NamedLoader
from qamc.errors import Unsupported
from qamc.options.settings import Settings
from qamc.parts.part import from_text


def read_loader(settings: Settings) -> NamedLoader | None:
    """None leaves it to qamc."""
    if (given := settings.unless_a_term("loader")) is None:
        return None
    if (part := settings.part("loader")) is None:
        name = checks.as_keyword(given.partition(":")[0].strip())
        checks.one_of("loader", name, [*LOADERS, *settings.kinds.names("loaders")])
        part = from_text("loader", name, LOADERS[name], given.strip())
    if settings["loader_rank"] is not None:
        raise Unsupported("loader_rank", "beside --loader: give one of them")
    return NamedLoader(part.name, part.value)
