"""Every option, declared once.

A declaration gives Python its keyword and type, the command line its flag and help, and a study
its key. This module imports nothing heavy, so that `--help` is quick.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from os import PathLike
from typing import Annotated, Any, TypedDict, get_type_hints

from qamc.checks import MAX_K
from qamc.options.readers import (
    Reader,
    choice,
    curve,
    day,
    files,
    fixings,
    keyword,
    label,
    level,
    limit,
    machines,
    matrix,
    meanings,
    name_or_object,
    name_or_part,
    number,
    number_that,
    path,
    payments,
    several,
    switch,
    whole,
    whole_or,
)


@dataclass(frozen=True)
class Option:
    read: Reader
    metavar: str
    help: str
    default: Any = None
    """None if there is none, or if it depends on other options, as the help then says."""
    scope: str = ""
    """Where it has an effect, if not everywhere."""

    @property
    def is_switch(self) -> bool:
        return self.read is switch

    @property
    def description(self) -> str:
        """Its help, with where it applies and its default."""
        text = self.help + (f" Applies to {self.scope}." if self.scope else "")
        default = self.default[0] if isinstance(self.default, tuple) else self.default
        if default is None:
            return text
        return f"{text} Default: {default:{'g' if isinstance(default, float) else ''}}."


def _number(help: str, default: float | None = None, scope: str = "") -> Option:
    return Option(number, "X", help, default, scope)


def _level(help: str, default: float | None = None, scope: str = "") -> Option:
    return Option(level, "X", help, default, scope)


def _numbers(help: str, scope: str, default: tuple[float, ...] | None = None) -> Option:
    return Option(several(number), "X,Y,...", help, default, scope)


def _curve(help: str, default: float, scope: str = "") -> Option:
    pieces = " Or a curve: 0.5:20%,1:30% is 20% for half a year, and then 30%."
    return Option(curve, "X", help + pieces, default, scope)


def _count(help: str, default: int | None = None, scope: str = "", least: int = 1) -> Option:
    return Option(whole(least), "N", help, default, scope)


def _name(help: str, default: str | None = None, scope: str = "") -> Option:
    return Option(keyword, "NAME", help, default, scope)


def _choice(choices: str, help: str, default: str | None = None, scope: str = "") -> Option:
    names = choices.split()
    return Option(choice(*names), "NAME", f"{help}: {', '.join(names)}.", default, scope)


_FRACTION = number_that("between 0 and 1, such as 0.95", lambda x: 0 < x < 1)
_ONE_ASSET = "the one-asset models"
_BASKET = "--model basket"
_PATHS = "paths"
_BARRIERS = "barrier-call and barrier-put"
_HESTON = "--model heston"
_MERTON = "--model merton"
METHOD_FIELDS = (
    *("q", "batch", "variant", "window", "k_schedule", "gamma_schedule", "bound", "beta"),
    *("moduli", "shot_budget"),
)
"""The options that are fields of built-in methods, and so may follow a method's name."""
_Curve = float | str | Sequence[tuple[float, float]]


class ContractOptions(TypedDict, total=False):
    payoff: Annotated[
        Any,
        Option(name_or_part, "NAME", "A contract from `qamc list`, or a formula in S.", "call"),
    ]
    strike: Annotated[
        float,
        _level(
            "The strike: a price, or a share of the initial price, as in 105%.",
            1.0,
            "payoffs with one strike",
        ),
    ]
    strikes: Annotated[
        Sequence[float],
        Option(
            several(level), "X,Y,...", "Rising strikes.", scope="the spreads, butterfly and collar"
        ),
    ]
    maturity: Annotated[
        float, _number("Years until it pays. With --times, the default is the last of them.", 1.0)
    ]
    dates: Annotated[
        int,
        _count(
            "How many equally spaced dates the contract looks at; 0 if all are past.",
            4,
            "path contracts, bonds and swaptions",
            least=0,
        ),
    ]
    times: Annotated[
        Sequence[float],
        _numbers(
            "The dates' times in years, in place of equal spacing.", "path contracts and bonds"
        ),
    ]
    past_fixings: Annotated[
        Sequence[float] | Sequence[Sequence[float]],
        Option(
            fixings,
            "X,Y,...",
            "Fixings already made, in order; --dates and --maturity count what remains. For each "
            "asset's own, end each date's row with a semicolon.",
            scope="path contracts",
        ),
    ]
    initial: Annotated[
        float | Sequence[float],
        Option(
            several(level),
            "X,Y,...",
            "The level, or levels, from which performances count; by default today's.",
            scope="path contracts, baskets and levels in percent",
        ),
    ]
    include_spot: Annotated[
        bool, Option(switch, "", "Count today's price too.", None, "Asians, barriers and lookbacks")
    ]
    average: Annotated[str, _name("arithmetic (the default) or geometric.", None, "Asians")]
    barrier: Annotated[
        float,
        _level(
            "The barrier, as 90 or as 90% of the initial level.",
            None,
            "barriers, autocallable and tarf",
        ),
    ]
    knock: Annotated[
        str,
        _name("up-and-out (the default), up-and-in, down-and-out or down-and-in.", None, _BARRIERS),
    ]
    monitoring: Annotated[
        str,
        _choice("dates continuous", "When the price is watched", None, "barriers and lookbacks"),
    ]
    rebate: Annotated[
        float,
        _level(
            "Paid by a knock-out at the hit, and by a knock-in at maturity if there was none.",
            None,
            _BARRIERS,
        ),
    ]
    floor: Annotated[
        float, Option(limit, "X", "The least return of a period, or -inf.", -0.1, "cliquet")
    ]
    cap: Annotated[
        float, Option(limit, "X", "The greatest return of a period, or inf.", 0.1, "cliquet")
    ]
    global_floor: Annotated[float, _number("The least that the sum pays.", None, "cliquet")]
    call_dates: Annotated[
        int, _count("How many of the dates are call dates.", None, "autocallable")
    ]
    call_every: Annotated[
        int,
        _count(
            "Dates from one call date to the next, in place of their number.", None, "autocallable"
        ),
    ]
    call_level: Annotated[
        float, _number("The performance at which it is called, such as 1.1.", None, "autocallable")
    ]
    coupon: Annotated[
        float,
        _number(
            "Paid for each call date passed; for a bond, each year.", None, "autocallable and bonds"
        ),
    ]
    target: Annotated[float, _level("The total gain at which it ends.", None, "tarf")]
    loss_level: Annotated[
        float, _level("The price below which losses are paid; by default the strike.", None, "tarf")
    ]
    gearing: Annotated[float, _number("What losses are multiplied by; 1 by default.", None, "tarf")]
    bond_maturity: Annotated[
        float,
        _number("Years to the bond's or swap's last payment.", None, "bond options and swaptions"),
    ]


class GreekOptions(TypedDict, total=False):
    greek: Annotated[
        str, _choice("delta gamma vega rho theta", "Estimate this, in place of the price")
    ]


class FileOptions(TypedDict, total=False):
    plugin: Annotated[
        str | PathLike[str] | Sequence[str | PathLike[str]],
        Option(
            files,
            "FILE.py",
            "Run this file, and know its contracts, models, estimators and other parts by name. "
            "A contract's or model's terms become flags, and columns of a book.",
        ),
    ]
    sheet: Annotated[
        str | int, Option(label, "NAME", "Which sheet, if it has several.", scope="a workbook")
    ]
    column: Annotated[
        Mapping[str, str] | Sequence[str] | str,
        Option(
            meanings,
            "HEADER=MEANING",
            "What a column holds, as in 'Px=spot', 'T=maturity (days)' or 'FX=ignore'. Repeat it "
            "for more.",
            scope="a file",
        ),
    ]


class CalendarOptions(TypedDict, total=False):
    as_of: Annotated[
        date | str,
        Option(
            day,
            "DATE",
            "The date that expiries count from, Actual/365. It may have a time of day.",
            scope="a book",
        ),
    ]
    date_order: Annotated[str, _choice("dmy mdy", "For dates such as 03/04/2027", None, "a book")]


class MarketOptions(TypedDict, total=False):
    model: Annotated[
        Any,
        Option(name_or_part, "NAME", "black-scholes (the default), or another from `qamc list`."),
    ]
    spot: Annotated[float, _level("Today's price.", 1.0, _ONE_ASSET)]
    rate: Annotated[_Curve, _curve("The yearly risk-free rate, continuously compounded.", 0.01)]
    dividend: Annotated[
        _Curve,
        _curve("The yearly dividend yield.", 0.0, "black-scholes, cev, heston, merton and basket"),
    ]
    cash_dividends: Annotated[
        str | Sequence[tuple[float, float]],
        Option(
            payments,
            "T:X,...",
            "Each ex-date's time in years, and its amount. Their present value comes off the spot.",
            scope="black-scholes, cev, heston and merton",
        ),
    ]
    volatility: Annotated[
        _Curve, _curve("The yearly volatility, as 0.2 or 20%.", 0.5, "the one-factor models")
    ]
    elasticity: Annotated[float, _number("The power of S in the diffusion.", 0.5, "--model cev")]
    reversion: Annotated[
        float,
        _number("The speed of reversion.", 1.0, "ornstein-uhlenbeck, heston and the short rates"),
    ]
    long_run_mean: Annotated[
        float, _level("The level reverted to.", 1.0, "ornstein-uhlenbeck and vasicek")
    ]
    variance: Annotated[float, _number("Today's variance: the volatility squared.", None, _HESTON)]
    long_run_variance: Annotated[float, _number("The variance reverted to.", None, _HESTON)]
    vol_of_vol: Annotated[float, _number("The volatility of the variance.", None, _HESTON)]
    jump_rate: Annotated[float, _number("How many jumps a year, on average.", None, _MERTON)]
    jump_mean: Annotated[float, _number("The mean of a jump's logarithm.", None, _MERTON)]
    jump_deviation: Annotated[float, _number("Its standard deviation.", None, _MERTON)]
    spots: Annotated[Sequence[float], _numbers("Each asset's price; implies a basket.", _BASKET)]
    volatilities: Annotated[Sequence[float], _numbers("Each asset's volatility.", _BASKET)]
    dividends: Annotated[Sequence[float], _numbers("Each asset's dividend yield.", _BASKET)]
    weights: Annotated[Sequence[float], _numbers("Each asset's weight; equal by default.", _BASKET)]
    correlation: Annotated[
        float | Sequence[float] | Sequence[Sequence[float]],
        Option(
            matrix,
            "X,Y,...",
            "The correlation: one number for all pairs, one for each pair, or the matrix by rows.",
            (0.0,),
            "baskets, heston, and the risk of a book",
        ),
    ]
    combine: Annotated[
        str,
        _choice(
            "sum worst best",
            "What S is; by default the sum, or an autocallable's worst",
            None,
            _BASKET,
        ),
    ]
    portfolio: Annotated[
        str | PathLike[str],
        Option(
            path,
            "FILE",
            "A table of exposure, probability and correlation: minus its credit loss is the "
            "payoff.",
        ),
    ]
    distribution: Annotated[
        str | PathLike[str],
        Option(path, "FILE", "A table of prices at maturity, in place of a model."),
    ]


class SizeOptions(TypedDict, total=False):
    qubits: Annotated[
        int | Sequence[int],
        _count(
            "The grid has 2^N prices; N is 5 by default. For a path contract, N is the qubits "
            "of each random draw, and by default is chosen for ε."
        ),
    ]


class GridOptions(SizeOptions, total=False):
    grid: Annotated[
        Sequence[float],
        Option(
            several(level, 2),
            "LOW HIGH",
            "The paper's equally spaced grid, in place of the automatic one; "
            "with --form registers, a price register's range.",
        ),
    ]
    steps: Annotated[int, _count("Time steps; by default as few as ε allows.", None, _PATHS)]
    scheme: Annotated[
        str, _name("exact, euler, platen (of second order), or heston's qe.", None, _PATHS)
    ]
    form: Annotated[
        str,
        _choice(
            "compact registers arithmetic",
            "How paths are held: in one table, in a table for each step, or computed (by default, "
            "what ε needs)",
            None,
            _PATHS,
        ),
    ]
    state_qubits: Annotated[
        int, _count("Qubits in each price register; 3 by default.", None, "--form registers")
    ]
    draws: Annotated[
        str,
        _choice(
            "independent seeded",
            "Whether each random draw has its own register, or all come from one seed, on far "
            "fewer qubits (by default independent, or with --fault-tolerant whichever takes fewer)",
            None,
            _PATHS,
        ),
    ]
    seed_qubits: Annotated[
        int, _count("Qubits in the seed register; by default as ε needs.", None, "seeded draws")
    ]


class CircuitOptions(TypedDict, total=False):
    method: Annotated[
        Any,
        Option(
            name_or_object,
            "NAME",
            "The estimator; see `qamc list`. Its own options may follow, as in mrqae:q=3.",
            "mrqae",
        ),
    ]
    epsilon: Annotated[
        float,
        Option(
            number_that("greater than 0", lambda x: x > 0),
            "X",
            "The accuracy: the most that the interval's half-width should be, in currency.",
            1e-3,
            "estimates, and circuits whose size depends on it",
        ),
    ]
    window: Annotated[
        str,
        _choice(
            "uniform kaiser",
            "How the counting qubits start (kaiser needs far fewer calls)",
            None,
            "qpe",
        ),
    ]
    variant: Annotated[
        str,
        _choice(
            "staged srqae erqae iterative",
            "Another form of the method (staged takes far fewer calls)",
            None,
            "mrqae (staged), rqae (srqae and erqae) and qpe (iterative)",
        ),
    ]
    encoding: Annotated[
        str,
        _choice(
            "direct square-root",
            "How the payoff enters the circuit (by default, what suits the method)",
        ),
    ]
    shift: Annotated[
        str,
        _choice(
            "folded hadamard",
            "How the shift is added (hadamard is the paper's way)",
            "folded",
            "signed amplitudes in the direct encoding",
        ),
    ]
    sign: Annotated[
        str,
        _choice(
            "offset split absolute", "How to treat negative payoffs", "offset", "sign-blind methods"
        ),
    ]
    loader: Annotated[
        Any,
        Option(
            name_or_object, "NAME", "Your own way to prepare the distribution; see `qamc list`."
        ),
    ]
    loader_rank: Annotated[
        int,
        _count(
            "Load the distribution approximately, in fewer gates. N is the Schmidt rank, and 1 "
            "entangles nothing. The error widens the interval."
        ),
    ]
    device: Annotated[
        Any,
        Option(
            name_or_object,
            "NAME",
            "What to compile for: a name from `qamc list`, ibm:NAME, or your own FILE.toml.",
            "all-to-all",
        ),
    ]
    layout: Annotated[
        Any,
        Option(
            name_or_object,
            "QUBITS",
            "The device's qubits to use, as in 3,4,5 or on a grid 4_5,4_6.",
            scope="a device with qubits of its own",
        ),
    ]
    compiler: Annotated[
        Any,
        Option(
            name_or_object,
            "NAME",
            "qamc, cirq, qiskit or tket. All but qamc must unroll the steps, which limits k.",
            "qamc",
        ),
    ]
    passes: Annotated[
        Any,
        Option(
            name_or_object,
            "NAME,...",
            "Cirq transformers to run last, on the unrolled circuit, such as eject_z.",
        ),
    ]
    ancillas: Annotated[
        int, _count("Spare qubits that the compiler may use to save gates.", 0, least=0)
    ]
    fault_tolerant: Annotated[
        bool,
        Option(
            switch,
            "",
            "Take the circuit for an error-corrected machine: it has the smallest registers "
            "that meet ε, reuses its work qubits, and is built from Clifford and T gates.",
        ),
    ]


class EstimateOptions(TypedDict, total=False):
    confidence: Annotated[float, Option(_FRACTION, "X", "The interval's confidence.", 0.95)]
    max_k: Annotated[int, Option(whole(0, MAX_K), "N", "A hard cap on Grover steps in a circuit.")]
    max_depth: Annotated[int, _count("A hard cap on a circuit's depth.")]
    mitigate: Annotated[
        Any,
        Option(
            name_or_object,
            "NAME,...",
            "Error mitigation: readout, zne or both, with any fields, as in zne:scales=1/3.",
            scope="a noisy run on plain Grover circuits",
        ),
    ]
    q: Annotated[
        float,
        Option(
            number_that("greater than 1 and at most 1000", lambda x: 1 < x <= 1000),
            "X",
            "The least growth of 2k + 1 from round to round; 2 by default.",
            scope="rqae, and mrqae unless it is staged",
        ),
    ]
    batch: Annotated[
        int,
        Option(
            whole(1, 10**9),
            "N",
            "Shots of a circuit at a time: by default 1 for bayesian, 60 for qcoin, else 100.",
            scope="bayesian, iqae, miqae, srqae, the mlae family, power-law, qcoin and adaptive",
        ),
    ]
    k_schedule: Annotated[
        str,
        _choice(
            "exponential linear",
            "Whether 2k + 1 grows by a factor of q, or k by q",
            None,
            "--variant erqae",
        ),
    ]
    gamma_schedule: Annotated[
        str,
        _choice(
            "exponential linear",
            "How the rounds' shares of 1 - confidence grow",
            None,
            "--variant erqae",
        ),
    ]
    bound: Annotated[
        str,
        _choice(
            "clopper-pearson hoeffding",
            "How hits become a confidence interval",
            None,
            "iqae and miqae",
        ),
    ]
    beta: Annotated[
        float,
        Option(
            number_that("between 0.1 and 1", lambda x: 0.1 <= x <= 1),
            "X",
            "A higher value gives shallower circuits and more calls; 0.5 by default.",
            scope="power-law",
        ),
    ]
    moduli: Annotated[
        int,
        Option(
            whole(2, 3),
            "N",
            "2 gives shallower circuits and more calls than 3, the default.",
            scope="qoprime",
        ),
    ]
    shot_budget: Annotated[
        int, _count("The most shots in all; a million by default.", None, "noise-aware", least=3)
    ]
    noise: Annotated[
        Any,
        Option(
            name_or_object,
            "SPEC",
            "Noise to simulate, such as depolarizing:1e-4,readout:0.01; see `qamc list`.",
        ),
    ]
    twirl: Annotated[
        bool,
        Option(
            switch, "", "Pauli-twirl the two-qubit gates and the readout, against coherent errors."
        ),
    ]
    seed: Annotated[int, _count("Makes the run repeatable; drawn and reported if absent.", least=0)]


class BackendOptions(TypedDict, total=False):
    backend: Annotated[
        Any,
        Option(
            name_or_object,
            "NAME",
            "What runs the circuits, with its options, as in qsim:threads=2; see `qamc list`.",
            "auto",
        ),
    ]
    robust: Annotated[
        bool,
        Option(
            switch,
            "",
            "Allow for the noise's chance of a fault in each shot, so that the interval is proved.",
            scope="a run with --noise or --assume-noise",
        ),
    ]
    assume_noise: Annotated[
        Any,
        Option(
            name_or_object,
            "SPEC",
            "The noise to allow for: a model, which extra circuits then test, or the word "
            "measured. By default it is --noise.",
            scope="--robust and noise-aware",
        ),
    ]
    twirls: Annotated[
        int,
        _count(
            "Twirled circuits to spread a round over; by default twice the root of its shots.",
            None,
            "--twirl on a sampler",
            least=8,
        ),
    ]
    journal: Annotated[
        str | PathLike[str],
        Option(
            path,
            "FILE",
            "Record every shot here. The same command then resumes, and repeats none.",
            scope="price, book and risk",
        ),
    ]


class ProblemOptions(
    ContractOptions, GreekOptions, MarketOptions, FileOptions, GridOptions, total=False
):
    """What a `Problem` stands in for."""


class PriceOptions(ProblemOptions, CircuitOptions, EstimateOptions, BackendOptions, total=False):
    pass


class BookOptions(
    GreekOptions,
    FileOptions,
    CalendarOptions,
    SizeOptions,
    CircuitOptions,
    EstimateOptions,
    BackendOptions,
    total=False,
):
    rate: Annotated[float, _number("The yearly rate.", None, "a file with no column of rates")]


class RiskOptions(PriceOptions, CalendarOptions, total=False):
    book: Annotated[
        Any,
        Option(name_or_object, "FILE", "A book of trades, in place of a contract and a model."),
    ]
    level: Annotated[float, Option(_FRACTION, "X", "The quantile of the loss.", 0.95)]


class ResourceOptions(ProblemOptions, CircuitOptions, EstimateOptions, total=False):
    k: Annotated[
        int | str | Sequence[int | str],
        Option(
            several(whole_or("max", 0, MAX_K)),
            "N...",
            "Grover steps, or max for k^max; by default several, up to k^max.",
            scope="every method but qpe and variance-scaled",
        ),
    ]
    physical_error_rate: Annotated[
        float,
        Option(
            number_that(
                "from 1e-9 to 2e-3, past which qdk's magic-state factories do not work",
                lambda x: 1e-9 <= x <= 2e-3,
            ),
            "X",
            "The error rate of each physical gate and measurement.",
            1e-3,
            "--fault-tolerant",
        ),
    ]
    cycle_time: Annotated[
        float,
        Option(
            number_that("in seconds, such as 1e-6, and under 0.1", lambda x: 0 < x < 0.1),
            "X",
            "Seconds for one round of the surface code's checks.",
            1e-6,
            "--fault-tolerant",
        ),
    ]
    reaction_time: Annotated[
        float,
        Option(
            number_that("in seconds, such as 1e-5, and under 1", lambda x: 0 <= x < 1),
            "X",
            "Seconds for the decoder to read an outcome that the next gate depends on.",
            1e-5,
            "--fault-tolerant",
        ),
    ]
    machine: Annotated[
        Any,
        Option(
            machines,
            "NAME...",
            "Error-corrected machines to try it on: names from `qamc list`, files, or all.",
            scope="--fault-tolerant",
        ),
    ]
    cores: Annotated[
        int,
        _count(
            "Cores for the classical Monte Carlo that it is compared with.", 1, "--fault-tolerant"
        ),
    ]
    paths_per_second: Annotated[
        float,
        Option(
            number_that("positive", lambda x: x > 0),
            "X",
            "The classical rival's speed on one core; by default it is measured.",
            scope="--fault-tolerant",
        ),
    ]


class ExportOptions(ProblemOptions, CircuitOptions, total=False):
    k: Annotated[
        int,
        Option(
            whole(0, MAX_K), "N", "Grover steps.", 1, "every method but qpe and variance-scaled"
        ),
    ]
    confidence: Annotated[
        float,
        Option(
            _FRACTION, "X", "The confidence that the circuit is sized for.", 0.95, "path circuits"
        ),
    ]
    seed: Annotated[
        int,
        _count(
            "Seeds the random choices made in building a path circuit.",
            0,
            "circuits whose sizes qamc chooses",
            least=0,
        ),
    ]
    shift_value: Annotated[float, _number("The shift b.", 0.0, "methods that shift the oracle")]
    circuit_number: Annotated[
        int,
        _count(
            "Which circuit, from 1, in the order of a typical run; by default the longest.",
            scope="--sign split, and methods that design their own circuits",
        ),
    ]


@cache
def declared(options: type) -> dict[str, Option]:
    """The options of one of the classes above, by name."""
    hints = get_type_hints(options, include_extras=True)
    return {name: hint.__metadata__[0] for name, hint in hints.items()}
