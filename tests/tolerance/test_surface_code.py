import json
import os
import re
import subprocess
import sys
from dataclasses import replace

import pytest

from qamc.tolerance import surface_code
from qamc.tolerance.logical import LogicalCost
from tests.support.tolerant import report

COST = LogicalCost("typical", 10, 100, 10**7, 0, 10**7, 4 * 10**7, 10**7, {}, {}, {}, {})


def test_the_surface_code_follows_its_published_formulas():
    machine = surface_code.physical(surface_code.SurfaceCode(1e-3, 2e-6), 600, COST, 0.01)
    # Beverland et al. (2022): 2Q + √(8Q) + 1 tiles, and three time steps for each Toffoli.
    tiles, steps, d = 1271, 4e7, machine.code_distance
    assert machine.seconds == pytest.approx(steps * d * 2e-6, rel=1e-3)
    assert tiles * (2 * d * d - 1) < machine.qubits < 2 * tiles * (2 * d * d - 1)
    assert tiles * steps * 0.03 * 0.1 ** ((d + 1) / 2) <= machine.failure <= 0.01
    assert tiles * steps * 0.03 * 0.1 ** ((d - 3) / 2) > 0.01


def test_a_long_estimate_does_not_overflow_the_clock():
    cost = replace(COST, toffolis=10**15, measurements=10**15, t_count=4 * 10**15)
    machine = surface_code.physical(surface_code.SurfaceCode(1e-4, 1e-6), 600, cost, 0.01)
    assert machine.seconds == pytest.approx(4e15 * machine.code_distance * 1e-6, rel=1e-3)
    assert machine.failure <= 0.01


def test_telemetry_is_off_before_qdk_is_imported(tmp_path):
    """A stand-in for qdk notes what it finds, so that a fault here could send nothing."""
    (tmp_path / "qdk.py").write_text(
        "import os, sys\nprint('<' + os.environ['QDK_PYTHON_TELEMETRY'] + '>', file=sys.stderr)\n"
        "raise ImportError"
    )
    environment = {**os.environ, "PYTHONPATH": str(tmp_path), "QDK_PYTHON_TELEMETRY": "1"}
    command = [sys.executable, "-m", "qamc", "resources", "--fault-tolerant", "--json"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    # On a slow machine, lines of progress come first.
    assert set(re.findall("<(.*)>", done.stderr)) == {"none"}
    assert "pip install qdk" in done.stderr
    found = json.loads(done.stdout)["fault_tolerant"]
    assert (found["physical_qubits"], found["seconds"]) == (None, None)
    assert found["t_count"] > 0


def test_the_real_qdk_has_its_telemetry_off():
    report(qubits=1, epsilon=0.1)
    telemetry = sys.modules["qdk.telemetry"]
    assert not telemetry.TELEMETRY_ENABLED and not hasattr(telemetry, "telemetry_thread")
