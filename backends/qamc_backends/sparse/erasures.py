"""Erasing a qubit by measurement, as gates that take no chances.

To erase a qubit, a circuit measures it in the X basis, and on a 1 applies some Z and CZ gates and
resets it. The same channel comes from keeping the qubit as a record, adding onto it the value of
each of those gates' qubits, and then discarding it. If the circuit is right, the record is by then
the same in every state, and no outcome need be drawn.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

from qamc_backends.sparse.rows import Gate

_ONTO_RECORD = {"if z": "cnot", "if cz": "toffoli"}


def with_records(gates: Iterable[Gate], records: Sequence[int]) -> list[Gate]:
    """`measure` gains the wire that keeps its outcome, and each `if` reads that one."""
    return [
        (kind, (*wires, records[wires[0]]))
        if kind == "measure"
        else (kind, (records[wires[0]], *wires[1:]))
        if kind.startswith("if ")
        else (kind, wires)
        for kind, wires in gates
    ]


def next_uses(gates: Iterable[Iterable[int]]) -> dict[tuple[int, int], int]:
    """From each gate's wires: for a wire and a gate's place, that of the next gate on the wire."""
    uses: dict[int, list[int]] = defaultdict(list)
    for at, wires in enumerate(gates):
        for wire in wires:
            uses[wire].append(at)
    return {(wire, a): b for wire, places in uses.items() for a, b in pairwise(places)}


def without_erasures(gates: Sequence[Gate]) -> list[Gate]:
    """Any other measurement is left as it is."""
    watched = {wire for kind, wires in gates if kind == "measure" for wire in wires}
    following = next_uses(watched.intersection(wires) for _, wires in gates)
    before = {(wire, b): a for (wire, a), b in following.items()}
    changed: dict[int, list[Gate]] = {}
    for at, (kind, wires) in enumerate(gates):
        if kind != "measure":
            continue
        wire, record = wires
        opening, reset = before.get((wire, at)), following.get((wire, at))
        readers = [at]
        while (then := following.get((record, readers[-1]))) and gates[then][0] != "measure":
            readers.append(then)
        if opening is None or reset is None or gates[opening][0] != "h":
            continue
        signs = [reader for reader in readers[1:] if reader != reset]
        is_reset = gates[reset] == ("if not", (record, wire))
        if is_reset and all(gates[sign][0] in _ONTO_RECORD for sign in signs):
            changed |= {opening: [], at: [("reset", (record,)), ("swap", wires)], reset: []}
            for sign in signs:
                changed[sign] = [(_ONTO_RECORD[gates[sign][0]], (*gates[sign][1][1:], record))]
            changed[readers[-1]].append(("reset", (record,)))
    return [each for at, gate in enumerate(gates) for each in changed.get(at, (gate,))]
