"""What an estimate would cost on a fault-tolerant machine, and whether a laptop would beat it."""

from __future__ import annotations

from dataclasses import dataclass, field

from qamc import progress
from qamc.budget import LOGICAL_FAILURE
from qamc.errors import LimitError
from qamc.fault_tolerance import break_even, surface_code
from qamc.fault_tolerance.alternatives import Alternative, cheapest, method_text
from qamc.fault_tolerance.designs import PhysicalDesign, best_surface_code, by_flasq, designs
from qamc.fault_tolerance.flasq import Volume, volumes
from qamc.fault_tolerance.logical import Accountant, LogicalCost, qubits_by_block
from qamc.fault_tolerance.physical import Hardware
from qamc.fault_tolerance.placing import LogicalMachine, Placement, Placer
from qamc.fault_tolerance.units import cores
from qamc.finance.decisions import Known
from qamc.finance.request import Request
from qamc.pipeline.design import Circuits
from qamc.pipeline.plan import Plan
from qamc.pipeline.results import Errors

_GRADIENT = 0.1
"""The part of the chance of failure that goes to preparing the phase gradients."""


@dataclass(frozen=True)
class FaultTolerant:
    """What a price costs on an error-corrected machine."""

    logical_qubits: int
    """The circuit's width, with scratch and gradient registers, and no routing space."""
    step_t_count: int
    """The T gates of one Grover step."""
    t_count: int
    """The T gates of a whole typical estimate."""
    t_depth: int
    """Its T depth, summed over its shots."""
    physical_qubits: int | None
    """The qubits of the best surface code among `designs`, by qubits × time. None without the `qdk`
    extra."""
    seconds: float | None
    """The estimate's time on that code."""
    code_distance: int | None
    """That code's distance."""
    logical_failure: float
    """The part of 1 - confidence that is set aside for the machine's own errors."""
    physical_error_rate: float
    """The error of each physical gate that the designs assume."""
    cycle_time: float
    """The seconds that they assume for a round of the code's checks."""
    sizing: Known
    """How the circuit's error is known: `proved`, `measured` or `extrapolated`."""
    grid_price: float | None
    """The circuit's mean payoff, if something has found it to within ε."""
    errors: Errors
    """The parts of the interval's half-width."""
    angle_bits: int
    """The bits to which each angle is rounded."""
    t_per_rotation: int
    """The T gates of each rotation that prepares a gradient register."""
    qubits_by_block: dict[str, int]
    """The logical qubits, by their job."""
    costs: tuple[LogicalCost, ...]
    """The counts for a step, the oracle, the deepest circuit, the method's bound and a typical
    run."""
    monte_carlo: break_even.Rival
    """What classical Monte Carlo takes for the same ε."""
    quasi_monte_carlo: break_even.Rival
    """The same, with evenly spread paths."""
    cheapest: Alternative = field(default_factory=lambda: Alternative("", 0, 0, 0))
    """The proved method that takes the fewest T gates, or this one if it takes fewer still."""
    designs: tuple[PhysicalDesign, ...] = ()
    """A machine built for this one estimate, by each published design."""
    machines: tuple[Placement, ...] = ()
    """How it would run on each machine that was asked for."""
    reaction_time: float = 0.0
    """The seconds that the designs assume for the decoder to read an outcome."""
    reaction_depth: int = 0
    """A step's layers of measurements that later gates wait for. Each of `costs` has its own."""
    spacetime_volume: int = 0
    """The estimate's blocks in a surface code, at FLASQ's conservative prices. A block is one
    logical qubit's patch, for as many rounds as the code's distance."""
    spacetime_volume_by_block: dict[str, int] = field(default_factory=dict)
    """That volume, by the part of the circuit whose gates use it. `idle` is the volume of qubits
    that are waiting."""
    flasq: tuple[Volume, ...] = ()
    """The same in full: at the conservative prices, and then at the optimistic."""

    def curves(self) -> dict[str, tuple[float, float]]:
        """For each way to price: its seconds at this ε, and the power of 1/ε by which they grow."""
        return self.rivals() | {name: (seconds, 1.0) for name, seconds in self.times().items()}

    def rivals(self) -> dict[str, tuple[float, float]]:
        rivals = {"Monte Carlo": self.monte_carlo, "quasi-Monte Carlo": self.quasi_monte_carlo}
        return {f"{key}, {cores(r.cores)}": (r.seconds, 1 / r.order) for key, r in rivals.items()}

    def times(self) -> dict[str, float]:
        """The seconds of the estimate, on each kind of quantum machine."""
        layer, layers = max(self.cycle_time, self.reaction_time), self.costs[-1].reaction_depth
        times = {
            "quantum, on the surface code": self.seconds,
            f"quantum, a layer of measurements every {1e6 * layer:g} µs": layers * layer,
        }
        return {name: seconds for name, seconds in times.items() if seconds}


@dataclass(frozen=True)
class Setting:
    """What an estimate is costed on, and against."""

    hardware: Hardware
    classical: break_even.Classical
    machines: tuple[LogicalMachine, ...] = ()
    seeks_cheapest: bool = True


def fault_tolerant(
    plan: Plan, request: Request | None, setting: Setting, seed: int
) -> tuple[FaultTolerant, list[str]]:
    """The report, and any warnings."""
    circuits = plan.described(seed)
    progress.report("counting T gates")
    failure, warnings = LOGICAL_FAILURE * plan.precision.gamma, list[str]()
    accountant, costs = _costs(plan, circuits, _GRADIENT * failure, seed)
    whole = costs[-1]
    qubits = max(len(c.tolerant().qubits) for c in [circuits, *(job.circuits for job in plan.jobs)])
    hardware, spare = setting.hardware, (1 - _GRADIENT) * failure
    built = designs(hardware, qubits, whole, spare) if whole.shots else []
    best = best_surface_code(built)
    flasq = volumes(hardware, qubits, whole, accountant.per_rotation, spare) if whole.shots else []
    if not whole.shots:
        warnings.append("no circuit is needed, as the payoff's range is within ±ε")
    elif not best.seconds:
        warnings.append(surface_code.why_none(hardware, whole))
    least = own = Alternative(
        method_text(plan), whole.t_count, qubits, whole.shots, whole.cliffords, whole.measurements
    )
    if setting.seeks_cheapest and whole.shots:
        progress.report("costing other methods")
        least = cheapest(plan, own, _GRADIENT * failure, seed)
    placer = Placer(plan, qubits, [own, least], accountant, spare)
    progress.report("timing classical Monte Carlo")
    problem, asked = plan.design.problem, plan.precision
    plain, quasi = (
        break_even.against(rival, asked.epsilon, whole.t_depth, best.seconds)
        for rival in break_even.rivals(
            problem, request, asked.epsilon, asked.gamma, setting.classical
        )
    )
    warnings += [break_even.SLOW_RIVAL] * (plain.speed == "NumPy")
    report = FaultTolerant(
        logical_qubits=qubits,
        step_t_count=costs[0].t_count,
        t_count=whole.t_count,
        t_depth=whole.t_depth,
        physical_qubits=best.physical_qubits,
        seconds=best.seconds,
        code_distance=best.code_distance,
        logical_failure=failure,
        physical_error_rate=hardware.physical_error_rate,
        cycle_time=hardware.cycle_time,
        sizing=plan.accuracy.sizing,
        grid_price=problem.known_price(asked.epsilon),
        errors=plan.errors(sampling=plan.epsilon, simulation=0.0),
        angle_bits=circuits.tolerant().angle_bits,
        t_per_rotation=accountant.per_rotation,
        qubits_by_block=qubits_by_block(circuits),
        costs=tuple(costs),
        monte_carlo=plain,
        quasi_monte_carlo=quasi,
        cheapest=least,
        designs=(*built, *map(by_flasq, flasq)),
        machines=tuple(map(placer.placed, setting.machines)),
        reaction_time=hardware.reaction_time,
        reaction_depth=costs[0].reaction_depth,
        spacetime_volume=flasq[0].spacetime_volume if flasq else 0,
        spacetime_volume_by_block=dict(flasq[0].by_block) if flasq else {},
        flasq=tuple(flasq),
    )
    return report, warnings


def _costs(
    plan: Plan, circuits: Circuits, failure: float, seed: int
) -> tuple[Accountant, list[LogicalCost]]:
    """The step's comes first, and the whole estimate's last: a typical run, or else the bound."""
    shots, calls = plan.bound("shots"), plan.bound("grover_calls")
    try:
        run = plan.dry_run(seed=seed)
    except LimitError:
        if shots is None or calls is None:
            raise
        run = None
    most = max(shots or 0, sum(count for _, _, count in run or ()))
    accountant = Accountant.within(failure, circuits, most)
    costs = [accountant.step(circuits)]
    if not plan.costliest.form:
        costs.append(accountant.run("oracle", [(plan.costliest, 0, 1)]))
    deepest = max((k for _, k, _ in run), default=0) if run is not None else plan.deepest or 0
    costs.append(accountant.run("deepest", [(circuits, deepest, 1)]))
    if shots and calls is not None and not plan.design.estimator.abilities.probes:
        costs.append(accountant.bound(circuits, shots, calls))
    if run is not None:
        costs.append(accountant.run("typical", run))
    return accountant, costs
