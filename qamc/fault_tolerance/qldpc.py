"""Physical qubits and time on the Pinnacle architecture (Webster et al., arXiv:2602.11457).

It keeps many logical qubits in each block of a quantum LDPC code. One magic engine feeds them all,
and each T gate or measurement takes one logical cycle, of d + 2 rounds at distance d.
"""

from __future__ import annotations

from itertools import product

from qamc.fault_tolerance.logical import LogicalCost
from qamc.fault_tolerance.physical import Hardware, Physical

_CODES = ((8, 4, 140), (10, 6, 244), (12, 10, 452), (14, 16, 860), (16, 24, 1620))
"""Each block's logical qubits, distance and physical qubits."""
_ENGINES = (
    (1e-4, 1e-9, 14, 592, 0.002),
    (1e-4, 1e-11, 18, 1807, 0.02),
    (1e-3, 1e-9, 26, 4410, 0.1),
    (1e-3, 1e-11, 26, 5430, 0.1),
)
"""The physical error that each is for, its T states' error, its rounds for each, its physical
qubits, and the share of its states that it rejects."""


def pinnacle(hardware: Hardware, qubits: int, cost: LogicalCost, failure: float) -> Physical | None:
    """The one of fewest qubits, unless none fails seldom enough."""
    rate, found = hardware.physical_error_rate, []
    for (each, distance, size), (most, error, own, engine, rejected) in product(_CODES, _ENGINES):
        blocks = -(-qubits // each)
        # A Toffoli takes a measurement of its own, besides the one that undoes it.
        cycles = cost.t_count / (1 - rejected) + cost.toffolis + cost.measurements
        rounds = max(distance + 2, own, hardware.reaction_time / hardware.cycle_time)
        per_block = 6.2 * (rate / 0.0158) ** (distance / 2 + 0.47) * rounds / (distance + 2)
        chance = cost.t_count * error + cycles * blocks * per_block
        if rate <= most and chance <= failure:
            seconds = cycles * rounds * hardware.cycle_time
            found.append(Physical(blocks * size + engine, seconds, distance, chance))
    return min(found, key=lambda machine: machine.qubits, default=None)
