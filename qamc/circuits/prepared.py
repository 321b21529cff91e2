"""A user's own loader, as gates that are checked to prepare what Cirq's simulator does."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import cirq
import numpy as np
from numpy.typing import ArrayLike

from qamc.errors import InputError
from qamc.finance.problem import Prepared, Problem
from qamc.finance.tables import check_table_size
from qamc_compile import CompileError, Loader, Multiplexor, Reflection
from qamc_compile.arithmetic import Arithmetic
from qamc_compile.foreign import SINGLE_PRECISION, rewritten
from qamc_compile.lowering import prepared_state
from qamc_compile.simulation import evolved

_WORK = tuple(cirq.NamedQubit.range(8, prefix="qamc work "))
"""For the qubits that gates allocate. A gate that wants more is built from its matrix."""
_ROUNDING = 1e-10


def prepare(
    loader: cirq.AbstractCircuit, order: tuple[cirq.Qid, ...]
) -> tuple[np.ndarray, Prepared]:
    """The probabilities on `order`, and gates that load them. Any work qubits come last."""
    flat = cirq.unroll_circuit_op(loader, deep=True, tags_to_check=None)
    given = [op.untagged for op in flat.all_operations() if op.qubits]
    try:
        wanted = np.abs(evolved(given, order, _zeros(order))) ** 2
        if not np.isfinite(wanted).all():
            raise InputError(
                "the loader has an angle or a matrix that is not finite: check for a division by "
                "a probability of 0, or an arccos of more than 1"
            )
        # Wide backends find an oracle's direct form by its U and U†, so there must be a U.
        operations = tuple(_reliable(given)) or (cirq.Z(order[0]),)
    except CompileError as error:
        raise InputError(f"the loader: {error}") from None
    used = {qubit for op in operations for qubit in op.qubits}
    qubits = (*order, *(qubit for qubit in _WORK if qubit in used))
    found = _law(evolved(operations, qubits, _zeros(qubits)), len(wanted))
    if not np.abs(found - wanted / wanted.sum()).sum() <= SINGLE_PRECISION:
        raise InputError(
            "the loader's gates do not prepare the state that Cirq simulates for it: check that "
            "each block's scratch qubits start in |0>"
        )
    # The table is of the gates that run, which are unitary where the user's were rounded.
    # Below 1e-14 an amplitude is rounding error, and its payoff should not widen the range.
    return np.where(wanted > 1e-28, found, 0), Prepared(operations, qubits)


def check_loadable(loader: object) -> None:
    if not isinstance(loader, cirq.AbstractCircuit) or not cirq.has_unitary(loader):
        raise InputError("the loader must be a Cirq circuit with no measurement, noise or symbol")
    if cirq.is_measurement(loader):
        raise InputError("the loader must not measure: remove its measurements")


def check_compiled(loading: Prepared, table: np.ndarray) -> None:
    """Refuse a loader whose compiled gates would load anything but the table."""
    state = prepared_state(loading.operations, loading.qubits)
    gap = np.abs(_law(state, len(table)) - table).sum() if len(table) <= len(state) else 1.0
    if not gap <= _ROUNDING:
        raise InputError(
            f"the loader's compiled gates miss the problem's probabilities by {gap:.2g}: make the "
            "problem with problem_from_circuit, and leave its table as it is"
        )


def _reliable(operations: Sequence[cirq.Operation]) -> Iterator[cirq.Operation]:
    touched: set[cirq.Qid] = set()
    for op in operations:
        gate = op.gate
        if (_is_state(gate) and touched.isdisjoint(op.qubits)) or type(gate) is Multiplexor:
            yield op
        elif isinstance(gate, Arithmetic | Reflection):
            # These equal their parts only on clean scratch, so it is the whole state that tells.
            yield from (piece for part in cirq.decompose_once(op) for piece in rewritten(part))
        else:
            yield from rewritten(op, _WORK)
        touched.update(op.qubits)


def _is_state(gate: cirq.Gate | None) -> bool:
    """Whether it is a Loader of a unit vector. Compiled, that is right only from |0...0>."""
    if type(gate) is not Loader or gate.inverted:
        return False
    return abs(float(np.linalg.norm(gate.amplitudes)) - 1) <= 1e-12


def _zeros(qubits: Sequence[cirq.Qid]) -> np.ndarray:
    return np.eye(1, 2 ** len(qubits))[0]


def _law(state: np.ndarray, size: int) -> np.ndarray:
    """Of the leading qubits."""
    return (np.abs(state) ** 2).reshape(size, -1).sum(axis=1)


def problem_from_circuit(
    loader: cirq.AbstractCircuit,
    payoffs: ArrayLike,
    discount_factor: float = 1.0,
    *,
    qubits: Sequence[cirq.Qid] | None = None,
) -> Problem:
    """Make a problem whose probabilities are those of your own circuit, run from |0...0>.

    A gate means what Cirq's simulator does with it. It is refused if it is not unitary to 1e-5,
    acts on a qudit, or leaves a qubit that it allocates out of |0>. One on over 10 qubits needs a
    decomposition that agrees with the simulator.

    Args:
        loader: A unitary circuit.
        payoffs: `payoffs[x]` is paid when the qubits read x.
        discount_factor: Today's value of 1 that is paid then.
        qubits: The qubits that spell x, most significant first. By default all, sorted.

    Returns:
        A problem whose circuits begin with those gates.

    Examples:
        >>> import cirq, qamc
        >>> coin = cirq.Circuit(cirq.H(cirq.LineQubit(0)))
        >>> round(qamc.problem_from_circuit(coin, payoffs=[-1, 3]).grid_price, 6)
        1.0
    """
    check_loadable(loader)
    order = tuple(sorted(loader.all_qubits()) if qubits is None else qubits)
    if not loader.all_qubits() <= set(order) or not order or len(set(order)) < len(order):
        raise InputError("`qubits` must list each of the loader's qubits once")
    if any(qubit.dimension != 2 for qubit in order):
        raise InputError("the loader must act on qubits, and not on qudits")
    check_table_size(len(order), "use a narrower loader")
    if np.shape(payoffs) != (2 ** len(order),):
        raise InputError(f"a loader on {len(order)} qubits needs {2 ** len(order)} payoffs")
    probabilities, prepared = prepare(loader, order)
    return replace(Problem.from_table(probabilities, payoffs, discount_factor), loading=prepared)
