import cirq
import numpy as np
import pytest

from qamc.circuits.arithmetic import blocks
from qamc.finance.stepping import TimeStepper
from qamc_backends.wide.flow import Preparation
from qamc_compile import Loader, Lookup
from tests.support.traced import STEPPED, candidate


@pytest.mark.parametrize("qubits", [4, 7])
@pytest.mark.parametrize(("model", "contract"), STEPPED, ids=lambda part: type(part).__name__)
def test_erasing_keeps_every_paths_result_on_fewer_qubits(model, contract, qubits):
    program = candidate(TimeStepper.of(model, contract, sparse=True), qubits, 0.1).lowered.program
    results = []
    for made in (plain := blocks(program), erased := blocks(program, erase=True)):
        rng, bits = np.random.default_rng(0), np.zeros((made.width, 200), np.int64)
        for op in made.operations:
            wires, gate = [qubit.x for qubit in op.qubits], op.gate
            if isinstance(gate, Loader) or gate == cirq.H:
                bits[wires] = rng.integers(2, size=(len(wires), 200))
                continue
            *registers, scratch = np.split(wires, np.cumsum(gate.registers))
            values = [2 ** np.arange(len(r))[::-1] @ bits[r] for r in registers]
            after = gate.act(*values)
            assert not bits[scratch].any()
            assert not isinstance(gate, Lookup) or not (after if gate.inverted else values[1]).any()
            bits[registers[-1]] = after >> np.arange(len(registers[-1]))[::-1, None] & 1
        results.append(bits[[qubit.x for qubit in made.index]])
    np.testing.assert_array_equal(*results)
    assert erased.width < plain.width
    flows = [Preparation(made.operations).flow(made.index) for made in (plain, erased)]
    # A backend skips what undoes a block.
    assert len(flows[1].steps) <= len(flows[0].steps)
