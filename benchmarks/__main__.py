"""`python -m benchmarks [NAME ...]`: run them all, or those named."""

import os
import platform
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from benchmarks.harness import MISSED, publish

NAMES = (
    "speed",
    "gates",
    "devices",
    "noise_speed",
    "accuracy",
    "paths",
    "contracts",
    "term_sheets",
    "sizing",
    "fault_tolerance",
    "widths",
    "autocallable",
    "rival",
    "machines",
    "books",
    "studies",
    "estimators",
    "staged",
    "probes",
    "coverage",
    "noise_coverage",
    "mitigation",
    "advice",
    "planning",
    "sparse",
    "hardware",
    "pictures",
    "lowest",
)
PACKAGES = (
    "cirq-core",
    "qsimcirq",
    "numpy",
    "qiskit",
    "qiskit-aer",
    "qiskit-algorithms",
    "QuantLib",
    "qdk",
    "qualtran",
    "numba",
)


def main() -> None:
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"unknown benchmark {min(unknown)}: choose from {', '.join(NAMES)}")
    models = [
        line.partition(":")[2].strip()
        for line in Path("/proc/cpuinfo").read_text().splitlines()
        if line.startswith("model name")
    ]
    versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    processor = models[0] if models else platform.machine()
    publish(
        "machine",
        f"{os.cpu_count()} cores ({processor}), Python {platform.python_version()};\n{versions}.",
    )
    for name in sys.argv[1:] or NAMES:
        import_module(f"benchmarks.{name}").main()
    if MISSED:
        sys.exit("missed: " + "; ".join(MISSED))


if __name__ == "__main__":
    main()
