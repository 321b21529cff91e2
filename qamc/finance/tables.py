"""A table: outcomes, each with a probability and a payoff."""

from __future__ import annotations

import numpy as np

from qamc.errors import InputError, LimitError

Table = tuple[np.ndarray, np.ndarray]
"""(probabilities, payoffs)."""

MAX_TABLE_QUBITS = 18
"""The payoff rotation has a gate for each entry, and past this compiling takes gigabytes."""


def check_table_size(qubits: int, remedy: str) -> None:
    if qubits > MAX_TABLE_QUBITS:
        raise LimitError(
            f"the payoff table needs {qubits} qubits, and memory limits it to {MAX_TABLE_QUBITS}: "
            f"{remedy}"
        )


def finite_payoffs(payoffs: np.ndarray) -> np.ndarray:
    if not np.isfinite(payoffs).all():
        raise InputError(
            "--payoff is infinite or undefined at prices that the model can reach: "
            "bound it with min or max, or check the model"
        )
    return payoffs


def weighted_deviation(table: Table) -> float:
    """The standard deviation of a table's payoffs."""
    probabilities, payoffs = table
    mean = np.clip(probabilities @ payoffs, payoffs.min(), payoffs.max())
    # The roots go first, as a far payoff's square may overflow where its probability underflows.
    return float(np.linalg.norm(np.sqrt(probabilities) * (payoffs - mean)))
