"""The names of the built-in devices, compilers and formats.

Nothing here imports Cirq, so a mistyped name can be refused at once. Functions are therefore given
as text, in the form that `pkgutil.resolve_name` reads.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from pkgutil import resolve_name
from typing import Any, NamedTuple


def _shape(name: str, rule: str) -> Any:
    place = resolve_name(f"qamc_compile.placement:{rule}")
    return resolve_name("qamc_compile.targets:Target")(name, place=place)


def _google(name: str, processor: str) -> Any:
    return resolve_name("qamc_compile.targets:from_google")(name, processor)


TARGETS: dict[str, tuple[str, Callable[[str], Any]]] = {
    "all-to-all": ("CZ between any two qubits", partial(_shape, rule="all_to_all")),
    "line": ("CZ between neighbours on a line", partial(_shape, rule="line")),
    "grid": ("CZ between neighbours on a square lattice", partial(_shape, rule="grid")),
    "willow": (
        "Google's 105-qubit Willow: CZ, calibrated (needs cirq-google)",
        partial(_google, processor="willow_pink"),
    ),
    "sycamore": (
        "Google's 53-qubit Weber: SYC, calibrated (needs cirq-google)",
        partial(_google, processor="weber"),
    ),
}
"""Each built-in device's name, with a summary and the function that builds its `Target`."""

IBM = "ibm:"
"""Begins the name of one of IBM's stored backends."""


def ibm_name(text: str) -> str:
    """`ibm:torino`, from that or from such as `IBM:ibm_torino` and `ibm:FakeTorino`."""
    bare = re.sub(r"[\s_-]", "", text.lower().removeprefix(IBM))
    return IBM + re.sub(r"^(fake|ibmq(?!u)|ibm)|(backend|v2)$", "", bare)


class Compiler(NamedTuple):
    function: str
    """In `qamc_compile.external`."""
    module: str
    """What must be installed for it."""
    max_gates: int
    """Of the circuit that it is given, with its loops written out. So many take about a minute."""
    is_seeded: bool = False


FOREIGN = {
    "cirq": Compiler("by_cirq:by_cirq", "cirq", 10_000),
    "qiskit": Compiler("by_qiskit:by_preset", "qiskit", 500_000, is_seeded=True),
    "tket": Compiler("by_tket:by_tket", "pytket", 10_000),
}
COMPILERS = ("qamc", *FOREIGN)

LOOPS = "qasm3-loops"
"""The format that is OpenQASM 3 with each step defined once, and repeated by a `for` loop."""
CIRCUIT_FORMATS = ("qasm2", "qasm3", "cirq-json", LOOPS)
