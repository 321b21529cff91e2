"""Coverage and bias under gate-level noise, and the gate error that a price needs."""

import numpy as np

import qamc
from benchmarks.harness import DOCS, FORWARD, in_parallel, publish, table, target
from qamc.files import figures

EPSILON, RUNS = 5e-3, 40
RATES = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2)
NOISES = [
    *(f"depolarizing:{rate:.0e}".replace("e-0", "e-") for rate in RATES),
    "amplitude-damping:1e-4",
    "amplitude-damping:1e-3",
    "over-rotation:1e-3",
    "device",
]
HEADLINE, HEADLINE_RUNS = "depolarizing:1e-4", 200


def _run(method: str, noise: str, seed: int) -> tuple[float, float, bool, bool]:
    device = {"device": "willow"} if noise == "device" else {}
    r = qamc.price(method=method, noise=noise, epsilon=EPSILON, seed=seed, **FORWARD, **device)
    low, high = r.interval
    return (
        r.price - r.grid_price,
        (high - low) / 2,
        low <= r.grid_price <= high,
        r.guarantee != "none",
    )


def _plot(results: dict[tuple[str, str], np.ndarray]) -> None:
    figure, axes = figures.panels()
    for method, style in zip(("mrqae", "noise-aware"), figures.styles(), strict=False):
        runs = [results[method, noise] for noise in NOISES[: len(RATES)]]
        axes[0].plot(
            RATES, [np.median(abs(r[:, 0])) for r in runs], label=f"{method}: error", **style
        )
        widths = [np.median(r[:, 1]) for r in runs]
        axes[0].plot(
            RATES, widths, label=f"{method}: half-width", linestyle="--", fillstyle="none", **style
        )
    axes[0].axhline(EPSILON, color="0.5", linewidth=0.8, label="ε asked for")
    axes[0].set(
        xscale="log",
        yscale="log",
        xlabel="two-qubit gate error (depolarising)",
        ylabel="median, in currency",
    )
    figures.legend(figure, axes)
    figures.save(figure, DOCS / "figures" / "gate-error.png")


def main() -> None:
    results, rows = {}, []
    for noise in NOISES:
        row = [f"`{noise}`" + (" (Willow)" if noise == "device" else "")]
        for method in ("mrqae", "noise-aware"):
            count = HEADLINE_RUNS if (method, noise) == ("noise-aware", HEADLINE) else RUNS
            runs = np.array(in_parallel(_run, [(method, noise, seed) for seed in range(count)]))
            results[method, noise] = runs
            row += [f"{runs[:, 2].sum():.0f}/{count}", f"{runs[:, 0].mean():+.1e}"]
        claim = {0: "none", count: "empirical"}.get(runs[:, 3].sum(), "either")
        if noise == HEADLINE:
            claim += "; " + target(runs[:, 2].mean() >= 0.95, "95%")
        rows.append([*row, f"{np.median(runs[:, 1]):.1e}", claim])
        print(rows[-1], flush=True)
    header = [
        "Noise",
        "mRQAE covers",
        "Its bias",
        "`noise-aware` covers",
        "Its bias",
        "Its half-width",
        "Its guarantee",
    ]
    publish("noise-coverage", table(header, rows))
    _plot(results)
