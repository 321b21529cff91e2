import cirq
import numpy as np
import pytest

from qamc.circuits.arithmetic import blocks
from qamc.contracts import AsianCall, Autocallable, BarrierCall, Cliquet, LookbackCall, Tarf
from qamc.finance.walks import Walk
from qamc.models import CEV, Basket, BlackScholes, Heston
from qamc_backends.wide.flow import Preparation
from qamc_compile import Loader, Lookup
from tests.support.traced import candidate

MARKET = BlackScholes(100, 0.03, 0.2)
WALKS = [
    (MARKET, BarrierCall(dates=9, strike=100, barrier=120)),
    (MARKET, AsianCall(dates=7, strike=100)),
    (MARKET, LookbackCall(dates=6)),
    (MARKET, Cliquet(dates=5, floor=0, cap=0.08)),
    (MARKET, Tarf(dates=8, strike=100, target=20, barrier=130, loss_level=90, gearing=2)),
    (CEV(100, 0.03, 2, 0.5), AsianCall(dates=6, strike=100)),
    (Heston(100, 0.03, 0.04, 1, 0.04, 0.9, -0.5), AsianCall(dates=12, strike=100)),
    (
        Basket([1, 1, 1], 0.01, [0.2, 0.3, 0.4], 0.5, combine="worst"),
        Autocallable(dates=8, call_dates=2, call_level=1.1, barrier=0.7, coupon=0.02),
    ),
]


@pytest.mark.parametrize("qubits", [4, 7])
@pytest.mark.parametrize(("model", "contract"), WALKS, ids=lambda part: type(part).__name__)
def test_erasing_keeps_every_paths_result_on_fewer_qubits(model, contract, qubits):
    program = candidate(Walk.of(model, contract, sparse=True), qubits, 0.1).lowered.program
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
