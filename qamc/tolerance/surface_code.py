"""From logical counts to physical qubits and time, by the resource estimator in Microsoft's qdk."""

from __future__ import annotations

import io
import os
import tempfile
from contextlib import redirect_stdout
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from qamc.errors import LimitError
from qamc.tolerance.logical import LogicalCost

NOT_INSTALLED = "physical qubits and time need the 'qdk' extra: run `pip install qdk`"
_DISTANCES = list(range(3, 101, 2))
_FACTORY_DISTANCES = (3, 5, 7, 9, 11, 13, 17, 21, 27, 35, 45, 59)
_CYCLE_NS = 1000
"""Times are found at this cycle and then scaled, as qdk counts whole nanoseconds in 64 bits."""
_MOST_AT_ONCE = 10**10


@dataclass(frozen=True)
class SurfaceCode:
    """The fields are the options of the same names."""

    physical_error_rate: float
    cycle_time: float


@dataclass(frozen=True)
class Physical:
    qubits: int
    seconds: float
    code_distance: int
    failure: float
    """The chance of any logical error, in the whole estimate."""


def physical(code: SurfaceCode, qubits: int, cost: LogicalCost, failure: float) -> Physical | None:
    """The machine of least qubits × time that fails no more often. None if qdk is not installed."""
    if (qdk := _qdk()) is None:
        return None
    models, rate = qdk.qre.models, code.physical_error_rate
    # A long estimate is so many equal stretches, which share the chance of failure.
    stretches = 1 + cost.t_count // _MOST_AT_ONCE
    counts = {
        "cczCount": cost.toffolis,
        "tCount": cost.t_count - 4 * cost.toffolis,
        "measurementCount": cost.measurements + cost.shots,
    }
    each = {"numQubits": qubits} | {name: -(-n // stretches) for name, n in counts.items()}

    def codes(distances: list[int]) -> Any:
        return models.SurfaceCode.q(distance=distances, code_cycle_override=_CYCLE_NS)

    # qdk's search does not end on a factory that nearly always fails, so none such is offered.
    # At distance d, a cycle fails with about the chance 0.03 (p/0.01)^((d + 1)/2).
    sound = [d for d in _FACTORY_DISTANCES if 0.03 * (rate / 0.01) ** ((d + 1) // 2) < 4e-4]
    # It would also print a note if nothing fits, and make a cache folder in the user's home.
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(io.StringIO()):
        factories = models.RoundBasedFactory.q(
            code_query=codes(sound), use_cache=False, cache_dir=Path(folder)
        )
        frontier = qdk.qre.estimate(
            qdk.qre.application.QSharpApplication(qdk.estimator.LogicalCounts(each)),
            models.GateBased(
                error_rate=rate, gate_time=_CYCLE_NS // 8, measurement_time=3 * _CYCLE_NS // 8
            ),
            codes(_DISTANCES) * factories,
            qdk.qre.PSSPC.q(num_ts_per_rotation=20) * qdk.qre.LatticeSurgery.q(),
            max_error=failure / stretches,
        )
    if not len(frontier):
        raise LimitError(
            f"no surface code that qdk knows runs {cost.t_count:.2g} T gates at "
            f"--physical-error-rate {rate:g}: lower that, or raise --epsilon"
        )
    best = min(frontier, key=lambda entry: entry.qubits * entry.runtime)
    return Physical(
        best.qubits,
        stretches * best.runtime / _CYCLE_NS * code.cycle_time,
        best.source[qdk.qre.instruction_ids.LATTICE_SURGERY].transform.distance,
        stretches * best.error,
    )


def _qdk() -> Any:
    # qdk reports its use to Microsoft, from its import on, unless this is set first.
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"
    try:
        # The second line is for a program that has imported it already.
        telemetry = import_module("qdk.telemetry")
        telemetry.TELEMETRY_ENABLED = False  # type: ignore[attr-defined]
        for name in ("estimator", "qre.application", "qre.instruction_ids", "qre.models"):
            import_module(f"qdk.{name}")
    except ImportError:
        return None
    return import_module("qdk")
