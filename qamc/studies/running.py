"""Running what is missing from a study."""

from __future__ import annotations

import json
import re
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import loky
import pandas as pd

from qamc import checks
from qamc.errors import InputError, NoEffectError
from qamc.files.streams import is_stream
from qamc.files.text import PathLike
from qamc.studies.checking import Skipped, checked, listed
from qamc.studies.code import Code
from qamc.studies.columns import (
    FAULT_TOLERANT_COLUMNS,
    MACHINE_COLUMNS,
    MACHINE_RANGES,
    PAIRED,
    TOTAL_COLUMNS,
    TWO_QUBIT_LADDER,
)
from qamc.studies.corrections import summed_up
from qamc.studies.executors import locally, on_dask
from qamc.studies.reading import load_tasks
from qamc.studies.spec import Spec, read_spec
from qamc.studies.store import open_store
from qamc.studies.tasks import tasks

OnProgress = Callable[[int, int], object]
Plugins = PathLike | Sequence[PathLike]


@dataclass(frozen=True)
class TaskCounts:
    total: int
    ran: int
    failed: int
    """Among all the study's tasks, whether they ran now or before."""
    warnings: tuple[str, ...] = ()
    skipped: tuple[Skipped, ...] = ()
    """These make no tasks."""


@dataclass(frozen=True)
class Study:
    """A spec that has been checked."""

    spec: Spec
    configurations: list[str]
    code: Code
    skipped: tuple[Skipped, ...] = ()

    @classmethod
    def of(cls, source: PathLike | Mapping[str, Any], plugin: Plugins = ()) -> Study:
        code = Code.of(plugin)
        spec = read_spec(source, code.terms)
        configurations, skipped, code = checked(spec, code)
        return cls(spec, configurations, code, skipped)

    def complete(
        self,
        out: PathLike,
        workers: int | None = None,
        client: Any = None,
        retry_failed: bool = False,
        on_progress: OnProgress | None = None,
    ) -> TaskCounts:
        """Append a row to `out` for each task that has none."""
        if workers is not None:
            checks.counting(workers=workers)
            if client is not None:
                raise NoEffectError("workers", "on a Dask cluster, which has its own")
        total = len(self.configurations) * self.spec.repetitions
        versions = {json.loads(each)["options"].get("plugin") for each in self.configurations}
        keys = [*self.spec.keys, *["plugin"] * any(versions)]
        with open_store(out) as store:

            def missing() -> Any:
                for task in tasks(self.spec, self.configurations, self.code):
                    if task.id not in store.statuses or (
                        retry_failed and not store.statuses[task.id]
                    ):
                        yield task

            count = sum(1 for _ in missing())
            workers = max(min(workers or loky.cpu_count(), count), 1)
            if count and (workers > 1 or client is not None):
                self.code.check_sendable()
            if count:
                store.ensure_columns(keys, self._extra_columns())
            outcomes = locally(missing(), workers) if client is None else on_dask(missing(), client)
            report = on_progress or (lambda done, total: None)
            report(total - count, total)
            with closing(outcomes):
                for done, (task, outcome) in enumerate(outcomes, total - count + 1):
                    store.append(task, outcome)
                    report(done, total)
            failed, doubts, releases = 0, list[str](), Counter[str]()
            for task in tasks(self.spec, self.configurations, self.code):
                failed += not store.statuses[task.id]
                releases[store.releases[task.id]] += 1
                doubts += filter(None, [store.doubtful.get(task.id)])
        unlocked = f"the file system of {out} has no locks: let only one run write to it at a time"
        notes = [*listed(self.skipped), *summed_up(doubts), *_mixed(releases)]
        notes += [warning for plugin in self.code.plugins for warning in plugin.warnings]
        notes += [*_outdated(store.versions, versions, out), *[unlocked] * (not store.is_locked)]
        return TaskCounts(total, count, failed, tuple(notes), self.skipped)

    def rows(self, out: PathLike) -> pd.DataFrame:
        """This study's rows in the spec's order, whatever else the file holds."""
        order = {
            task.id: i for i, task in enumerate(tasks(self.spec, self.configurations, self.code))
        }
        ours = load_tasks(out, order, self.spec.keys)
        ours = ours.sort_values("task", key=lambda ids: ids.map(order), ignore_index=True)
        ours.attrs["skipped"] = [asdict(each) for each in self.skipped]
        return ours

    def _extra_columns(self) -> list[str]:
        columns = [PAIRED] * self.spec.paired
        if self.spec.command != "resources":
            return columns
        if any(json.loads(each)["options"].get("fault_tolerant") for each in self.configurations):
            columns += [
                *FAULT_TOLERANT_COLUMNS,
                *[*MACHINE_COLUMNS, *MACHINE_RANGES] * ("machine" in self.spec.keys),
            ]
        return [*columns, *TOTAL_COLUMNS, TWO_QUBIT_LADDER]


def _mixed(releases: Mapping[str, int]) -> list[str]:
    counts = ", ".join(f"{count:,} by {version}" for version, count in sorted(releases.items()))
    return [
        f"this study's tasks were run by different versions of qamc ({counts}). The column "
        "qamc_version tells them apart: for rows of one version, run it with another --out"
    ] * (len(releases) > 1)


def _outdated(rows: set[str], study: set[str | None], out: PathLike) -> list[str]:
    """A version is written as name@hash, and a row has one for each piece of code that it used."""
    stored, current = (
        {found for text in texts for found in re.findall(r"\S.*?@[0-9a-f]{12}\b", text or "")}
        for texts in (rows, study)
    )
    names = {version.rpartition("@")[0] for version in current}
    changed = {name for old in stored - current if (name := old.rpartition("@")[0]) in names}
    return [
        f"{name} has changed since some rows of {out} were made, or what it imports or reads has. "
        "They are kept, and count for no task of this study: the column plugin tells them apart"
        for name in sorted(changed)
    ]


def run(
    spec: PathLike | Mapping[str, Any],
    out: PathLike | None = None,
    *,
    workers: int | None = None,
    client: Any = None,
    retry_failed: bool = False,
    on_progress: OnProgress | None = None,
    plugin: Plugins | None = None,
) -> pd.DataFrame:
    """Run a study: a price, or a count, for every combination of some options.

    A task that fails gets the status "failed" and a `reason`. A combination that cannot work has no
    rows: a warning lists it, and so does the frame's `attrs["skipped"]`.

    Args:
        spec: A TOML file, or a mapping of the same shape. A mapping may hold any part as an object,
            and a `Problem` under `problem`. Each task gets its own copy of an object, whose random
            generators start from the task's seed. One that cannot be pickled needs `workers=1`.
        out: A CSV file to keep the rows in. A second run then does only what is missing.
        workers: How many local processes to use. By default, one for each core.
        client: A Dask client, to use in their place.
        retry_failed: Whether to run failed tasks again.
        on_progress: Called with the tasks done, and their total.
        plugin: A Python file of your own parts, or several.

    Returns:
        A row for each task.

    Examples:
        >>> import qamc
        >>> spec = {"base": {"qubits": 2}, "sweep": {"epsilon": [0.1, 0.01]}, "repetitions": 2}
        >>> len(qamc.studies.run(spec, workers=1))
        4
    """
    if out is not None and is_stream(out):
        raise InputError(
            f"the rows cannot be read back from {out}: give a file, or leave out `out`"
        )
    study = Study.of(spec, plugin or ())
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "results.csv") if out is None else out
        for warning in study.complete(out, workers, client, retry_failed, on_progress).warnings:
            warnings.warn(warning, stacklevel=2)
        return study.rows(out)
