"""The backends' names, and the options that may follow them.

Nothing here imports Cirq, so a mistyped name can be refused at once. Classes are therefore given as
text, in the form that `pkgutil.resolve_name` reads.
"""

from __future__ import annotations

from functools import cache
from importlib.metadata import EntryPoint, entry_points

from qamc_backends import fields

ENTRY_POINT_GROUP = "qamc.backends"

BACKENDS = {
    "statevector": "qamc_backends.statevector:StatevectorBackend",
    "qsim": "qamc_backends.qsim:QsimBackend",
    "superoperator": "qamc_backends.superoperator:SuperoperatorBackend",
    "density-matrix": "qamc_backends.density_matrix:DensityMatrixBackend",
    "aer": "qamc_backends.aer:AerBackend",
    "marginal": "qamc_backends.wide.marginal:MarginalBackend",
    "sampled": "qamc_backends.wide.sampled:SampledBackend",
    "sparse": "qamc_backends.sparse.backend:SparseBackend",
}

RESERVED = ("auto", "statevector", "qsim", "superoperator", "density-matrix")
"""A plug-in keeps any other name, even one that a later built-in backend comes to share."""

WIDEST_GATE = 6
"""qsim passes over a wider gate in silence, and a wider superoperator takes gigabytes."""
MPS = "matrix_product_state"
AERS_NAMES = {
    "threads": "max_parallel_threads",
    "fused": "fusion_max_qubit",
    "fusion": "fusion_enable",
    "bond": f"{MPS}_max_bond_dimension",
    "cutoff": f"{MPS}_truncation_threshold",
}
OPTIONS = {
    "qsim": {
        "threads": fields.whole(1, 1024, "cpu_threads"),
        "fused": fields.whole(2, WIDEST_GATE, "max_fused_gate_size"),
        "gpu": fields.switch("use_gpu"),
        "gpu_mode": fields.whole(0, 1),
        "denormals_are_zeros": fields.switch(),
    },
    "aer": {
        "method": fields.one_of("automatic", "statevector", "density_matrix", MPS, mps=MPS),
        "threads": fields.whole(1, 1024, AERS_NAMES["threads"]),
        "fused": fields.whole(1, 6, AERS_NAMES["fused"]),
        "fusion": fields.switch(AERS_NAMES["fusion"]),
        "gpu": fields.switch(),
        "precision": fields.one_of("double", "single"),
        "bond": fields.whole(1, 2**20, AERS_NAMES["bond"]),
        "cutoff": fields.fraction(AERS_NAMES["cutoff"]),
    },
}
"""What may follow a name and a colon. Each alias is the simulator's own name for the option."""


def built_in_names() -> list[str]:
    return ["auto", *BACKENDS]


def backend_names() -> list[str]:
    """The built-in ones, and then those of installed plug-ins."""
    return [*dict.fromkeys([*built_in_names(), *plug_ins()])]


@cache
def plug_ins() -> dict[str, EntryPoint]:
    """For a program that uses this package alone. qamc finds them as it does its other parts."""
    found = entry_points(group=ENTRY_POINT_GROUP)
    return {entry.name: entry for entry in found if entry.name not in RESERVED}
