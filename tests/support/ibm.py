"""A Qiskit device with a calibration."""

from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap

SMALL = {"qubits": 2, "epsilon": 0.02, "seed": 1}


def heavy_hex(entangler="ecr", **options):
    couplers = CouplingMap.from_heavy_hex(3, bidirectional=entangler == "cz")
    gates = [entangler, "id", "rz", "sx", "x"]
    return GenericBackendV2(19, gates, coupling_map=couplers, seed=3, **options)
