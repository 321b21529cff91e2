"""A user's own device, from a TOML file of its couplers, gates, durations and errors."""

from __future__ import annotations

import math
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import cirq

from qamc import checks
from qamc.errors import InputError
from qamc.files.text import PathLike, read_text
from qamc.options.readers import number_that, whole, yes_or_no
from qamc_backends.instructions import Instruction, InstructionSet, Rating
from qamc_backends.standard_gates import STANDARD_GATES
from qamc_compile import TARGETS, CompileError, Target
from qamc_compile.devices.listed import Offer, has_errors
from qamc_compile.targets import from_offers

DEVICE_FORMAT = 1
_MOST_QUBITS = 10_000
_KEYS = ("format", "name", "couplers", "directed", "gates", "durations", "errors")
_SYNONYMS = {
    "edges": "couplers",
    "coupling_map": "couplers",
    "basis_gates": "gates",
    "cnot": "cx",
    "phased_xz": "u",
    "phased_x": "r",
    "prx": "r",
    "cphase": "cp",
    **dict.fromkeys(("readout", "measurement"), "measure"),
}
_OWN_GATES: dict[str, tuple[int, Callable[..., cirq.Gate]]] = {
    "fsim": (2, cirq.FSimGate),
    "sqrt_iswap": (0, lambda: cirq.SQRT_ISWAP),
    "sqrt_iswap_inv": (0, lambda: cirq.SQRT_ISWAP_INV),
    "syc": (0, lambda: cirq.FSimGate(math.pi / 2, math.pi / 6)),
    "ms": (0, lambda: cirq.ms(math.pi / 4)),
}
"""Those that Qiskit has no name for, and how many angles each must be given."""
_UNUSED = ("id", "delay", "reset", "swap", "measure")
"""A device's list may well have these."""
_VIRTUAL = ("rz", "p", "u1", "z", "s", "sdg", "t", "tdg", "measure")
"""These may have no duration where the others do."""
_SECONDS = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1.0}
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_ANGLE = re.compile(rf"([-+]?)({_NUMBER})?\*?(pi|π)?(?:/({_NUMBER}))?")
_ERROR = number_that("a chance, from 0 to 1", lambda x: 0 <= x <= 1)
_Place = tuple[int, ...]


def read_device_file(path: PathLike) -> Target:
    text = read_text(path)
    try:
        return _from_text(text, Path(path).name)
    except (InputError, CompileError) as error:
        raise InputError(f"the device file {path}: {str(error).removeprefix('--')}") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"the device file {path} is not valid TOML: {error}") from None


@lru_cache(maxsize=16)
def _from_text(text: str, file_name: str) -> Target:
    """The same text gives the same target, whose circuits are then compiled only once."""
    document = _keyed(tomllib.loads(text))
    if (found := document.get("format", DEVICE_FORMAT)) not in (DEVICE_FORMAT, "1"):
        raise InputError(f"its format is {found!r}, and this qamc reads {DEVICE_FORMAT}")
    for key in document.keys() - _KEYS:
        raise InputError(f"the key {key!r} is unknown{checks.suggestion(key, _KEYS)}")
    for key, example in ("couplers", "[[0, 1], [1, 2]]"), ("gates", '["rz", "sx", "cz"]'):
        if not isinstance(document.get(key), list) or not document[key]:
            raise InputError(f"it needs a list, above any [table], such as {key} = {example}")
    pairs = _couplers(document["couplers"], yes_or_no("directed", document.get("directed", False)))
    qubits = sorted({qubit for pair in pairs for qubit in pair})
    instructions = list(_rated(_gates(document["gates"]), [(q,) for q in qubits], pairs, document))
    offers = [
        Offer(each.name, each.places, each.kind, each.width, each.angles, each.matrix)
        for each in instructions
    ]
    name = _name(document.get("name"), file_name)
    target = from_offers(name, offers, qubits[-1] + 1, map(str, document["gates"]))
    known = InstructionSet(instructions)
    return replace(target, instructions=known, processor=known if has_errors(offers) else None)


def _keyword(text: str) -> str:
    word = re.sub(r"[\s-]+", "_", text.strip().lower())
    return _SYNONYMS.get(word, word)


def _keyed(table: Mapping[str, Any]) -> dict[str, Any]:
    keys = [_keyword(key) for key in table]
    for key in (key for key in keys if keys.count(key) > 1):
        raise InputError(f"it has {key} twice")
    return dict(zip(keys, table.values(), strict=True))


def _name(given: object, file_name: str) -> str:
    name = " ".join("".join(c if c.isprintable() else " " for c in str(given or file_name)).split())
    if checks.as_keyword(name) in TARGETS:
        raise InputError(f"{name!r} names one of qamc's own devices: give it another name")
    return name or file_name


def _couplers(listed: Sequence[Any], is_directed: bool) -> list[_Place]:
    pairs: list[_Place] = []
    for pair in listed:
        if not isinstance(pair, list) or len(pair) != 2:
            raise InputError(f"each coupler must be two qubits, as [0, 1] is, not {pair!r}")
        a, b = (whole(0, _MOST_QUBITS - 1)("couplers", each) for each in pair)
        if a == b:
            raise InputError(f"the coupler {pair} joins a qubit to itself")
        pairs += [(a, b)] if is_directed else [(a, b), (b, a)]
    return sorted(set(pairs))


def _gates(listed: Sequence[Any]) -> list[Instruction]:
    """Where one kind has several fixed angles, the later ones are named as rx_2 is."""
    gates: list[Instruction] = []
    distinct = dict.fromkeys(_parsed(str(text)) for text in listed)
    for kind, angles in sorted(distinct, key=lambda each: bool(each[1])):
        if kind in _UNUSED:
            continue
        count, matrix = STANDARD_GATES.get(kind) or _OWN_GATES[kind]
        if len(angles) != count and (angles or kind in _OWN_GATES):
            raise InputError(f"the gate {kind} takes {count} angle{'s' * (count != 1)}")
        earlier = sum(_kind(each) == kind for each in gates)
        name = f"{kind}_{earlier + 1}" if earlier else kind
        if kind in _OWN_GATES:
            gates.append(Instruction(name, None, angles, unitary=cirq.unitary(matrix(*angles))))
        else:
            gates.append(Instruction(name, kind, angles or (None,) * count))
    return gates


def _kind(gate: Instruction) -> str:
    return re.sub(r"_\d+$", "", gate.name)


def _parsed(text: str) -> tuple[str, tuple[float, ...]]:
    """A gate's kind and angles, from such as `fsim(pi/2, pi/6)`."""
    word, bracket, rest = text.strip().partition("(")
    known = [*STANDARD_GATES, *_OWN_GATES, *_UNUSED]
    if (kind := _keyword(word)) not in known or (bracket and not rest.endswith(")")):
        raise InputError(
            f"the gate {text!r} is unknown{checks.suggestion(kind, known)} Choose from "
            f"{', '.join(known[: -len(_UNUSED)])}; a fixed angle is written as in cp(pi/2)"
        )
    return kind, tuple(_angle(each, text) for each in rest[:-1].split(",")) if rest[:-1] else ()


def _angle(text: str, gate: str) -> float:
    found = _ANGLE.fullmatch("".join(text.lower().replace("−", "-").split()))
    if found and (found[2] or found[3]) and float(found[4] or 1):
        sign, factor, pi, divisor = found.groups()
        angle = float(sign + (factor or "1")) * (math.pi if pi else 1) / float(divisor or 1)
        if math.isfinite(angle):
            return angle
    raise InputError(f"in {gate}, {text.strip()!r} is not an angle in radians, such as 0.3 or pi/2")


def _rated(
    gates: list[Instruction], qubits: list[_Place], pairs: list[_Place], document: Mapping[str, Any]
) -> Iterator[Instruction]:
    """The gates and the measurement, each on its places."""
    gates = [*gates, Instruction("measure")]
    errors, durations = (
        _by_gate(key, document.get(key, {}), gates) for key in ("errors", "durations")
    )
    for gate in gates:
        if durations and gate.name not in durations and _kind(gate) not in _VIRTUAL:
            raise InputError(f"[durations] has none for {_kind(gate)}: give every gate's, or none")
        seconds = _seconds(gate.name, durations.get(gate.name, 0))
        places = pairs if gate.width == 2 else qubits
        own = _errors(gate.name, errors.get(gate.name, 0), places)
        yield replace(gate, places={place: Rating(own[place], seconds) for place in places})


def _by_gate(title: str, table: object, gates: Sequence[Instruction]) -> dict[str, Any]:
    """A key is a gate with its angles, or a kind alone for all its gates."""
    if not isinstance(table, dict):
        raise InputError(f"{title} must be a table, [{title}], with a line for each gate")
    found: dict[str, Any] = {}
    for key in table:
        if _keyword(key) in _KEYS:
            raise InputError(f"the key {key} is under [{title}]: move it above the first table")
    if len(parsed := {_parsed(key): key for key in table}) < len(table):
        raise InputError(f"[{title}] has a gate twice")
    for (kind, angles), key in sorted(parsed.items(), key=lambda each: bool(each[0][1])):
        names = [g.name for g in gates if _kind(g) == kind and angles in ((), g.angles)]
        if not names and kind not in _UNUSED:
            raise InputError(f"[{title}] has {key}, which is not among its gates")
        found |= dict.fromkeys(names, table[key])
    return found


def _seconds(gate: str, value: object) -> float:
    """A bare number is in nanoseconds."""
    found = re.fullmatch(rf"({_NUMBER}) *({'|'.join(_SECONDS)})?", str(value).strip().lower())
    seconds = float(found[1]) * _SECONDS[found[2] or "ns"] if found else math.inf
    if not math.isfinite(seconds) or 0 < seconds < 1e-11:
        raise InputError(
            f'[durations] {gate} must be in nanoseconds, as 35 is, or have a unit, as "1.5 us" '
            f"does, not {value!r}"
        )
    return seconds


def _errors(gate: str, value: object, places: Sequence[_Place]) -> dict[_Place, float]:
    """One for all places; or a table by qubit or coupler, which may have a default."""
    table = dict(value) if isinstance(value, dict) else {"default": value}
    try:
        rates: dict[str, float] = {
            key.strip().lower(): _ERROR(gate, each) for key, each in table.items()
        }
    except InputError as error:
        raise InputError(f"[errors] {str(error).removeprefix('--')}") from None
    default, given = rates.pop("default", None), dict[_Place, float]()
    for key, error_rate in rates.items():
        is_numbers = re.fullmatch(r"\d{1,9}([-_, ]+\d{1,9})?", key)
        place = tuple(map(int, re.findall(r"\d+", key))) if is_numbers else ()
        if place not in places and place[::-1] not in places:
            kind = 'coupler, as "0-1" is' if len(places[0]) == 2 else "qubit"
            raise InputError(f"[errors] {gate} has {key!r}, which is not a {kind} of the device")
        given = {place[::-1]: error_rate} | given | {place: error_rate}
    for place in (place for place in places if place not in given and default is None):
        raise InputError(
            f"[errors] {gate} has none for {'-'.join(map(str, place))}: add it, or a default"
        )
    return {place: given.get(place, default or 0.0) for place in places}
