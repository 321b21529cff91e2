"""Coverage and bias under gate-level noise, and the gate error that a price needs."""

import numpy as np

import qamc
from benchmarks.harness import DOCS, floor, in_parallel, publish, table
from qamc.files import figures
from tests.shared import FORWARD
from tests.shared.noisy import DIRECT_LAWS, DIRECT_RUNS, direct_runs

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

RARE, RARE_EPSILON, RARE_RUNS = 1e-4, 4e-5, 50
RARE_NOISES = ("dephasing:3e-3", "depolarizing:1e-3", "amplitude-damping:3e-3")
# The rare state pays the most, the least, or the most beside a likely state in mid-range.
RARE_PAYOFFS = ((0, 1), (1, 0), (0.5, 1, 0, 0))

DIRECT_NOISES = (
    "depolarizing:1e-4",
    "depolarizing:3e-3",
    "dephasing:1e-3",
    "amplitude-damping:1e-4",
    "amplitude-damping:3e-3",
    "thermal:100:80",
    "readout:0:0.05",
    "depolarizing:1e-3,readout:0.02",
)


def direct_encoding() -> None:
    rows = []
    for noise in DIRECT_NOISES:
        cells = in_parallel(direct_runs, [(noise, mean, DIRECT_RUNS) for mean in DIRECT_LAWS])
        covered, _, kept = np.concatenate(cells).mean(axis=0)
        floor(covered >= 0.9 and kept >= 0.99, f"the direct encoding's coverage under {noise}")
        texts = [f"{c[:, 0].sum():.0f}/{len(c)}, ±{np.median(c[:, 1]):.1e}" for c in cells]
        rows.append([f"`{noise}`", *texts])
    publish("noise-direct", table(["Noise", *(f"Mean {mean}" for mean in DIRECT_LAWS)], rows))


def _rare_cell(noise: str, payoffs: tuple[float, ...]) -> str:
    problem = qamc.Problem.from_table([1 - RARE, RARE, 0, 0][: len(payoffs)], payoffs)
    results = [
        qamc.price(problem, method="noise-aware", noise=noise, epsilon=RARE_EPSILON, seed=seed)
        for seed in range(RARE_RUNS)
    ]
    covered = sum(r.interval[0] <= r.grid_price <= r.interval[1] for r in results)
    return f"{covered}/{RARE_RUNS}, ±{np.median([r.errors.sampling for r in results]):.1e}"


def rare_states() -> None:
    rows = [
        [f"`{noise}`", *in_parallel(_rare_cell, [(noise, payoffs) for payoffs in RARE_PAYOFFS])]
        for noise in RARE_NOISES
    ]
    header = ["Noise", *(f"Payoffs {list(payoffs)}" for payoffs in RARE_PAYOFFS)]
    publish("rare-states", table(header, rows))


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
            floor(runs[:, 2].mean() >= 0.95, f"coverage under {noise}")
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
    rare_states()
    direct_encoding()
