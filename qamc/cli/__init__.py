"""The `qamc` command. It only calls the pipeline and formats what comes back."""

from __future__ import annotations

import io
import sys

from qamc.cli.commands import app
from qamc.cli.flags import spread_lists
from qamc.cli.plain import PLAIN
from qamc.errors import InputError, QamcError, SamplerError, StorageError


def main(arguments: list[str] | None = None) -> None:
    """Exits 0 on success, 2 on bad input, 1 on a failure in mid-run, and 130 on Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=PLAIN)
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        app(spread_lists(arguments), prog_name="qamc")
    except QamcError as error:
        print(f"error: {error}", file=sys.stderr)
        if isinstance(error, SamplerError):
            for done in error.rounds:
                line = f"k={done.k} shift={done.shift} shots={done.shots} hits={done.hits}"
                print(f"finished before it: {line}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError | StorageError) else 1)
    except MemoryError:
        print("error: out of memory: lower --qubits", file=sys.stderr)
        sys.exit(1)
