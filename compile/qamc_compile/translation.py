"""From routed segments to native gates."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import cirq

from qamc_compile.facing import faced
from qamc_compile.merging import merge_one_qubit_gates, with_slots
from qamc_compile.natives import CZ, GateSet
from qamc_compile.ops import Kind, Op
from qamc_compile.placement import Region
from qamc_compile.scheduling import earliest_first
from qamc_compile.segments import Segment
from qamc_compile.shortening import Owed, Shortener, in_uniform_gates, undoing


def shortest(segments: Sequence[Segment[Op]], gate_set: GateSet, region: Region) -> list[list[Op]]:
    """In the fewest gates, ordered for depth.

    The last one-qubit gates before a loop are put off until after it, and the loop begins by doing
    them and ends by undoing them. A Grover step ends as its oracle does, so that mostly cancels the
    step's own last gates.
    """
    native, owed, fresh = list[list[Op]](), Owed(), range(len(region.qubits))
    loops: dict[object, list[Op]] = {}
    for segment, following in zip(segments, [*segments[1:], None], strict=True):
        key = id(segment.ops), *((wire, op.matrix().tobytes()) for wire, op in owed.items())
        if segment.is_loop and key in loops:
            native.append(loops[key])
            continue
        if not segment.ops and following and following.is_loop:
            native.append([])
            continue
        writer = Shortener(gate_set, owed, () if native else fresh)
        writer.add(_translated(segment.ops, gate_set, region))
        if segment.is_loop:
            writer.add(undoing(owed))
        else:
            owed = writer.owed() if following and following.is_loop else {}
        native.append(earliest_first(writer.finish(), gate_set))
        loops[key] = native[-1]
    return native


def uniformly(
    segments: Sequence[Segment[Op]], gate_set: GateSet, region: Region, twirled: list[int] | None
) -> list[list[Op]]:
    """With the same native gates for every one-qubit gate, so that a twirl can change their angles.

    `twirled` has the measured wires, if there is to be a twirl.
    """
    merge = partial(
        merge_one_qubit_gates,
        diagonal_entangler=gate_set.entangler == cirq.CZ and not region.gate_sets,
    )
    done: dict[int, list[Op]] = {}
    for segment in segments:
        if id(segment.ops) not in done:
            ops = merge(gate_set.translate(segment.ops, region.edges))
            if twirled is not None:
                ops = with_slots(ops, twirled if segment is segments[-1] else ())
            done[id(segment.ops)] = in_uniform_gates(ops, gate_set.basis)
    return [done[id(segment.ops)] for segment in segments]


def _translated(ops: list[Op], gate_set: GateSet, region: Region) -> list[Op]:
    if gate_set.price(Kind.CZ) == 1 and [p and p.axis for p in gate_set.passages] == [2, 0]:
        # It is a CNOT, but for one-qubit gates.
        merged = merge_one_qubit_gates(CZ.translate(ops, None), diagonal_entangler=False)
        ops = faced(
            [op if op.factors else op._replace(kind=Kind.CZ) for op in merged], region.edges
        )
    return gate_set.translate(ops, region.edges)
