import json

import pytest
from qref import SchemaV1
from qref.verification import verify_topology

import qamc
from qamc.fault_tolerance.surface_code import _qdk
from tests.support.seeded import BARRIER


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_qdk_recounts_an_exported_circuit_as_its_qref_says():
    made = qamc.circuit(
        k=1, fault_tolerant=True, seed_qubits=4, **BARRIER | {"dates": 2, "epsilon": 0.02}
    )
    schema = SchemaV1.model_validate(json.loads(made.to_text("qref")))
    assert verify_topology(schema)
    ours = {each.name: each.value for each in schema.program.resources}
    blocks = [
        each.value
        for c in schema.program.children
        for each in c.resources
        if each.name == "t_gates"
    ]
    _qdk()
    from qdk import openqasm

    theirs = openqasm.estimate(made.to_text("qasm3")).logical_counts
    assert theirs["tCount"] == ours["t_gates"] == sum(blocks) > 400
    assert (theirs["rotationCount"], theirs["numQubits"]) == (
        ours["rotations"],
        ours["logical_qubits"],
    )
    assert theirs["measurementCount"] == ours["measurements"] + 5
