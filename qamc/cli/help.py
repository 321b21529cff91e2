"""Which flags `--help` shows, how `--help-all` groups them, and the examples of both."""

GROUPS = {
    "Estimate": "epsilon confidence method seed level max_k max_depth",
    "Contract": "payoff strike strikes maturity greek",
    "Path contracts": (
        "dates times include_spot average barrier knock monitoring rebate floor cap global_floor"
    ),
    "Trades that have begun": "past_fixings initial",
    "Autocallables, TARFs and bonds": (
        "call_dates call_every call_level coupon target loss_level gearing bond_maturity"
    ),
    "Market": "model spot rate dividend cash_dividends volatility",
    "Other models": (
        "elasticity reversion long_run_mean variance long_run_variance vol_of_vol "
        "jump_rate jump_mean jump_deviation"
    ),
    "Several assets": "spots volatilities dividends weights correlation combine",
    "Files": "plugin book distribution portfolio sheet column as_of date_order",
    "Grid, which qamc otherwise chooses": (
        "qubits grid steps scheme form state_qubits draws seed_qubits"
    ),
    "Backend and noise": "backend noise twirl twirls mitigate robust assume_noise journal",
    "The machine's limits, and what to ask of it": "max_qubits guarantee",
    "Circuit": (
        "k shift_value circuit_number encoding shift sign loader loader_rank device layout "
        "compiler passes ancillas"
    ),
    "Fault tolerance": (
        "fault_tolerant machine physical_error_rate cycle_time reaction_time cores paths_per_second"
    ),
    "Options of single methods": (
        "window variant q batch k_schedule gamma_schedule bound beta moduli shot_budget"
    ),
}
_TRADE = "payoff strike maturity spot volatility rate"
COMMON = {
    "price": f"{_TRADE} dates epsilon confidence method max_k qubits backend device noise seed",
    "plan": f"{_TRADE} epsilon max_qubits max_depth device noise shot_budget guarantee",
    "resources": f"{_TRADE} epsilon method qubits k device compiler fault_tolerant machine",
    "export": f"{_TRADE} method qubits k device compiler fault_tolerant",
    "compare": f"backend {_TRADE} epsilon method qubits noise seed",
    "book": "epsilon confidence as_of rate sheet column greek method seed",
    "risk": f"{_TRADE} book portfolio level epsilon confidence method seed",
}
"""By command. A flag that is in no group, such as --json, is always shown."""
EXAMPLES = {
    "price": (
        "--payoff put --spot 100 --strike 95 --volatility 20% --epsilon 0.01",
        "--payoff asian-call --dates 12 --method variance-scaled",
        "--qubits 3 --noise depolarizing:1e-4 --method noise-aware --epsilon 0.01",
    ),
    "resources": (
        "--k 0 1 8 --device all-to-all line",
        "--qubits 3 4 5 --k 0 1 max --device line ibm:torino --compiler qamc qiskit",
        "--fault-tolerant --method qpe --window kaiser --machine all --report cost.html",
    ),
    "plan": (
        "--max-qubits 8 --max-depth 2000",
        "--payoff put --device willow --noise device --qubits 2 --epsilon 5e-3",
        "--noise depolarizing:1e-4 --guarantee proved --epsilon 0.01",
    ),
    "export": ("--k 2 --output circuit.qasm", "--format diagram"),
    "compare": ("--backend statevector qsim --epsilon 0.01",),
    "book": (
        "trades.csv --epsilon 0.01",
        "export.xlsx --sheet Options --as-of 2026-12-18 --column Px=spot --greek vega",
    ),
    "risk": (
        "--payoff forward --level 0.99 --epsilon 0.01",
        "--book trades.csv --correlation 0.5 --epsilon 1",
    ),
}


def examples(command: str) -> str:
    return "\n\n".join(["Examples:", *(f"qamc {command} {each}" for each in EXAMPLES[command])])


def is_grouped(option: str | None) -> bool:
    """Whether a group holds it. The others, such as --json, are a command's own."""
    return any(option in names.split() for names in GROUPS.values())


def place(option: str) -> tuple[int, int, str]:
    """Its group's rank, its own within that, and the group's title."""
    return next(
        (rank, names.split().index(option), title)
        for rank, (title, names) in enumerate(GROUPS.items())
        if option in names.split()
    )
