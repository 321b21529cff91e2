"""A record of every shot, from which an interrupted estimate resumes.

It is JSON, an object to a line. The first has the format and the seed. An `estimate` says what is
being estimated, and each `job` after it has the circuits that were sent together, with their
counts. An estimator's choices follow from its seed and the counts, so replaying those brings it
back to where it was.
"""

from __future__ import annotations

import json
import os
import stat
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from io import FileIO
from typing import Any, NamedTuple

from qamc._version import __version__
from qamc.errors import InputError
from qamc.files import appending

JOURNAL_FORMAT = 1
_SIGNATURE = b'{"qamc_journal":'
_ANOTHER = "It is left as it is: use another --journal"


class Shots(NamedTuple):
    """What one circuit gave."""

    k: int
    shift: float
    counts: Mapping[int, int]


class Journal:
    """An open journal. It gives back what is recorded, in order, and then records what follows."""

    def __init__(self, path: str, file: FileIO) -> None:
        self._path, self._file = path, file
        self._recorded: deque[Shots | dict[str, Any]] = deque()
        self._unwritten: list[dict[str, Any]] = []
        """Headings wait for the first shots, so that a run that spends none ties up no file."""
        self._header = self._read()

    def seed(self, given: int | None, drawn: int) -> int:
        """The one that the recorded run had, if there was one."""
        if self._header is None:
            seed = drawn if given is None else given
            header = {"qamc_journal": JOURNAL_FORMAT, "qamc_version": __version__, "seed": seed}
            self._unwritten.append(header)
            return seed
        if given not in (None, self._header["seed"]):
            raise self._refusal(f"its seed is {self._header['seed']}, and not {given}")
        return int(self._header["seed"])

    def begin(self, estimate: Mapping[str, Any], chosen: frozenset[str] = frozenset()) -> None:
        """Refuse to go on unless this is the estimate that comes next, or none does.

        `chosen` names what qamc chose of it, as against what the user asked for.
        """
        ours = json.loads(json.dumps(estimate))
        if not self._recorded:
            self._unwritten.append({"estimate": ours})
            return
        theirs = self._recorded.popleft()
        if not isinstance(theirs, dict):
            raise self._strayed()
        differing = [name for name in {**ours, **theirs} if ours.get(name) != theirs.get(name)]
        if differing and chosen.issuperset(differing) and self._version != __version__:
            raise InputError(
                f"{self._path} cannot go on: its shots are of the path circuit that qamc "
                f"{self._version} built, and {__version__} builds another. Resume it with qamc "
                f"{self._version}. {_ANOTHER}"
            )
        for name in sorted(differing, key=chosen.__contains__):
            there, here = (side.get(name, "not given") for side in (theirs, ours))
            raise self._refusal(f"its {name.replace('_', '-')} is {there}, and not {here}")

    def replay(self, k: int, shift: float, shots: int) -> Mapping[int, int] | None:
        """The next circuit's counts, or None once the record is used up."""
        if not self._recorded:
            return None
        found = self._recorded.popleft()
        is_same = isinstance(found, Shots) and (found.k, sum(found.counts.values())) == (k, shots)
        if not isinstance(found, Shots) or not is_same or abs(found.shift - shift) > 1e-12:
            raise self._strayed()
        return found.counts

    def record(self, job: Sequence[Shots]) -> None:
        lines = [*self._unwritten, {"job": [each._asdict() for each in job]}]
        text = "".join(json.dumps(line, separators=(",", ":")) + "\n" for line in lines)
        appending.append(self._file, self._path, text, sync=True)
        self._unwritten = []

    def _read(self) -> dict[str, Any] | None:
        """The header. A last line that a crash left torn is cut off."""
        self._file.seek(0)
        start = self._file.read(len(_SIGNATURE))
        if not _SIGNATURE.startswith(start):
            raise InputError(f"{self._path} is not a qamc journal. {_ANOTHER}")
        lines = (start + self._file.readall()).splitlines(keepends=True)
        header, keep = None, 0
        for number, line in enumerate(lines, 1):
            try:
                if number == 1:
                    header = self._checked(json.loads(line))
                elif line.strip():
                    self._recorded += _entries(json.loads(line))
            except InputError:
                raise
            except (ValueError, TypeError, KeyError, AttributeError):
                if any(later.strip() for later in lines[number:]):
                    raise InputError(
                        f"{self._path}, line {number} is damaged: delete it and the lines after "
                        "it, and only their shots are taken again"
                    ) from None
                break
            keep += len(line)
        if not any(isinstance(entry, Shots) for entry in self._recorded):
            header, keep = None, 0
            self._recorded.clear()
        self._file.truncate(keep)
        if keep == sum(map(len, lines)) > 0 and not lines[-1].endswith(b"\n"):
            appending.append(self._file, self._path, "\n")
        return header

    def _checked(self, header: dict[str, Any]) -> dict[str, Any]:
        if header["qamc_journal"] > JOURNAL_FORMAT:
            raise InputError(
                f"{self._path} has format {header['qamc_journal']}, from a newer qamc: upgrade to "
                "resume it"
            )
        return {"seed": int(header["seed"]), "version": header["qamc_version"]}

    @property
    def _version(self) -> str:
        """Of the qamc that wrote it."""
        assert self._header is not None
        return str(self._header["version"])

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"{self._path} is the journal of another run: {reason}. {_ANOTHER}")

    def _strayed(self) -> InputError:
        return InputError(
            f"{self._path} has other circuits than this run asks for. It was edited, or needs the "
            f"backend's limits and the qamc {self._version} that wrote it. {_ANOTHER}"
        )


def _entries(line: dict[str, Any]) -> list[Shots | dict[str, Any]]:
    if "estimate" in line:
        return [dict(line["estimate"])]
    return [
        Shots(
            int(each["k"]),
            float(each["shift"]),
            {int(x): int(n) for x, n in each["counts"].items()},
        )
        for each in line["job"]
    ]


@contextmanager
def open_journal(path: str) -> Iterator[Journal]:
    with appending.open_to_append(path) as file:
        if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
            raise InputError(f"--journal must be an ordinary file, and {path} is not")
        appending.lock(file, path, "--journal")
        yield Journal(path, file)
