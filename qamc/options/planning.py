"""The options of `plan`: those of `price`, and what only a search can keep to."""

from typing import Annotated

from qamc.options.declared import Option, PriceOptions
from qamc.options.readers import choice, whole


class PlanOptions(PriceOptions, total=False):
    max_qubits: Annotated[
        int, Option(whole(1), "N", "The most qubits in a circuit, with its ancillas and counter.")
    ]
    guarantee: Annotated[
        str,
        Option(
            choice("proved", "empirical"),
            "NAME",
            "The weakest guarantee that you accept: proved, empirical.",
            "empirical",
        ),
    ]
    shot_budget: Annotated[  # type: ignore[misc]
        int, Option(whole(3), "N", "The most shots that the plan may forecast.")
    ]
    qubits: Annotated[  # type: ignore[misc]
        int,
        Option(
            whole(1),
            "N",
            "The size to recommend: 2^N grid points, or N qubits for each random draw of a path. "
            "By default the largest that reaches ε.",
        ),
    ]
    seed: Annotated[  # type: ignore[misc]
        int, Option(whole(0), "N", "Seeds the forecasts, and not the run.", 0)
    ]
