"""A journal's file: JSON, an object to a line, in format 1 or 2."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from io import FileIO
from typing import Any, NamedTuple

from qamc.errors import InputError
from qamc.estimators.protocol import REVISION, Ask
from qamc.files import appending
from qamc_compile.compiler import REVISION as COMPILER_REVISION

JOURNAL_FORMAT = 2
ANOTHER = "It is left as it is: use another --journal"
_SIGNATURE = b'{"qamc_journal":'
Counts = Mapping[int, int]


class Ticket(NamedTuple):
    """A job that was sent: its id, and each circuit's number and the bits that its twirl flips."""

    id: str
    numbers: list[int]
    flips: list[list[bool]]


@dataclass
class Record:
    """All that a journal has of one estimate, whose circuits are numbered from 0."""

    heading: dict[str, Any]
    format: int
    sizes: dict[str, Any] = field(default_factory=dict)
    """Of its path circuit. Up to 1.3 none were stored."""
    asks: dict[int, Ask] = field(default_factory=dict)
    """Of each circuit that was sent or has a result."""
    counts: dict[int, Counts] = field(default_factory=dict)
    tickets: dict[int, Ticket] = field(default_factory=dict)
    """The latest job that each circuit was sent in."""
    reuses_seed: bool = False


@dataclass
class Contents:
    seed: int
    version: str
    """Of the qamc that began it."""
    format: int
    """Of its last lines."""
    revision: int
    """Of the schedules that began it."""
    compiler_revision: int
    records: list[Record] = field(default_factory=list)

    def rounds(self) -> str:
        """A line for each circuit, with its shots of the good outcome or the job that has them."""
        lines = [f"{'estimate':>8} {'round':>5} {'k':>7} {'shift':>10} {'shots':>13}  hits"]
        for estimate, record in enumerate(self.records, 1):
            for n, (shots, k, shift) in sorted(record.asks.items()):
                counts = record.counts.get(n)
                hits = (
                    f"in job {record.tickets[n].id}" if counts is None else f"{counts.get(0, 0):,}"
                )
                lines.append(f"{estimate:8} {n + 1:5} {k:7,} {shift:10.6f} {shots:13,}  {hits}")
        return "\n".join(lines)

    def add(self, line: dict[str, Any]) -> None:
        """All of a line, or if it is damaged, none of it."""
        if "estimate" in line:
            self.records.append(
                Record(dict(line["estimate"]), self.format, dict(line.get("sizes", {})))
            )
            return
        record, is_sent = self.records[-1], "sent" in line
        circuits = line["circuits" if is_sent else "job"]
        # Format 1 has no numbers, as its results are all in order.
        numbers = [int(each.get("n", at)) for at, each in enumerate(circuits, len(record.asks))]
        if is_sent:
            shots = [int(each["shots"]) for each in circuits]
            flips = [[*map(bool, each["flips"])] for each in circuits]
        else:
            counts = [{int(x): int(n) for x, n in each["counts"].items()} for each in circuits]
            shots = [sum(each.values()) for each in counts]
        asks = [
            Ask(n, int(c["k"]), float(c["shift"])) for n, c in zip(shots, circuits, strict=True)
        ]
        record.asks.update(zip(numbers, asks, strict=True))
        if is_sent:
            record.tickets |= dict.fromkeys(numbers, Ticket(str(line["sent"]), numbers, flips))
        else:
            record.counts.update(zip(numbers, counts, strict=True))
            record.reuses_seed |= bool(line.get("repeats_luck"))


def read_contents(path: str, file: FileIO) -> Contents | None:
    """None if nothing was spent. A last line that a crash left torn is cut off."""
    file.seek(0)
    start = file.read(len(_SIGNATURE))
    if not _SIGNATURE.startswith(start):
        raise InputError(f"{path} is not a qamc journal. {ANOTHER}")
    lines = (start + file.readall()).splitlines(keepends=True)
    contents, keep = None, 0
    for number, text in enumerate(lines, 1):
        try:
            if text.strip():
                contents = _with_line(path, contents, json.loads(text))
        except InputError:
            raise
        except (ValueError, TypeError, LookupError, AttributeError):
            if any(later.strip() for later in lines[number:]):
                raise InputError(
                    f"{path}, line {number} is damaged: delete it and the lines after "
                    "it, and only their shots are taken again"
                ) from None
            break
        keep += len(text)
    if contents is None or not any(record.asks for record in contents.records):
        contents, keep = None, 0
    file.truncate(keep)
    if keep == sum(map(len, lines)) > 0 and not lines[-1].endswith(b"\n"):
        appending.append(file, path, "\n")
    return contents


def _with_line(path: str, contents: Contents | None, line: dict[str, Any]) -> Contents:
    if contents is not None and "qamc_journal" not in line:
        contents.add(line)
        return contents
    if (format := line["qamc_journal"]) > JOURNAL_FORMAT:
        raise InputError(f"{path} has format {format}, from a newer qamc: upgrade to resume it")
    schedules, compiler = (int(line.get(name, 1)) for name in ("schedules", "compiler"))
    if schedules > REVISION or compiler > COMPILER_REVISION:
        raise InputError(f"{path} was begun by a newer qamc: upgrade to resume it")
    contents = contents or Contents(
        int(line["seed"]), str(line["qamc_version"]), format, schedules, compiler
    )
    contents.format = format
    return contents
