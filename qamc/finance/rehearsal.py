"""A trial of a user's model and contract, which must give the same answer to the same question.

A formula is traced once and stands for every path, so a random number of its own would be drawn
once, and be the same on them all. Each call on a few paths is noted, and then made again.
"""

from __future__ import annotations

import copy
import inspect
import pickle
import random
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from qamc.contracts.base import STEPS, Contract, Fixing
from qamc.contracts.seasoned import terms_of
from qamc.finance.stepping import TimeStepper
from qamc.fixed_point.loops import limited
from qamc.fixed_point.mistakes import Mistake, defined_at, located
from qamc.fixed_point.truths import Paths
from qamc.lineage import is_built_in, own_names
from qamc.models import Distribution

_PATHS, _REPEATS, _DEEPEST = 67, 24, 6
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_passed: deque[tuple[Any, Contract, bool]] = deque(maxlen=16)
"""Sizing makes many requests of the same two objects."""


def rehearse(model: Any, contract: Contract, *, is_nudged: bool = False) -> None:
    """Refuse a method that is not repeatable, or that never returns.

    A contract may keep something on itself, if `start` sets it afresh. That fails for a Greek,
    whose `is_nudged` paths take turns at each date.
    """
    if not (_own_parts(model) or _own_parts(terms_of(contract))):
        return
    if any(model is m and contract is c and n >= is_nudged for m, c, n in tuple(_passed)):
        return
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        limited(partial(_Rehearsal().run, model, contract, is_nudged))
    _passed.append((model, contract, is_nudged))


class _Method(NamedTuple):
    name: str
    call: Callable[..., Any]
    source: Any
    """The user's function."""
    owner: Any

    def refusal(self, fault: str) -> Mistake:
        remedy = (
            "keep what it must remember in the state that it returns"
            if isinstance(self.owner, Contract)
            else "keep what it must remember in its state, and take each random number from "
            "`shocks`, with a row of `mixing` for it"
        )
        text = (
            f"{self.name} is not repeatable: it {fault}. Let it depend only on its arguments and "
        )
        return Mistake(located(f"{text}fields: {remedy}", defined_at(self.source)))


class _Call(NamedTuple):
    method: _Method
    arguments: tuple[Any, ...]
    options: dict[str, Any]
    result: Any

    def repeat(self) -> None:
        is_same = False
        with suppress(Exception):
            found = self.method.call(*_copied(self.arguments), **_copied(self.options))
            is_same = _is_same(self.result, found)
        if not is_same:
            raise self.method.refusal(
                "gave two results for the same arguments, so it draws its own random numbers or "
                "keeps something between calls"
            )


@dataclass
class _Rehearsal:
    calls: list[_Call] = field(default_factory=list)
    """In the order that they returned, so that a method comes before any that calls it."""
    is_noting: bool = True

    def run(self, model: Any, contract: Contract, is_nudged: bool) -> None:
        terms, model = terms_of(contract), self._watched(model)
        contracts = [self._watched(terms)]
        if terms is not contract:
            contracts.append(self._watched(contract, terms))
        for trial in _trials(model, contracts):
            # Any other fault is reported where the real work meets it.
            with suppress(Exception):
                trial()
        self.is_noting = False
        of_contract = [call for call in self.calls if isinstance(call.method.owner, Contract)]
        _check_alone([call for call in self.calls if not isinstance(call.method.owner, Contract)])
        try:
            _check_alone(of_contract)
        except Mistake:
            if is_nudged or not _repeats_in_order(of_contract):
                raise
        for call in self.calls:
            if _twins_differ(call.result) and not _twins_differ(call.arguments):
                raise call.method.refusal(
                    "gave two results on two paths that are alike, so it draws its own random "
                    "numbers or mixes the paths"
                )

    def _watched(self, part: Any, terms: Any = None) -> Any:
        """A copy that notes the calls of the user's methods. A trade that has begun stands for its
        `terms`."""
        sources = _own_parts(terms or part)
        with suppress(Exception):
            part = copy.copy(part)
        for name, source in sources.items():
            label = f"{type(terms or part).__name__}.{name}"
            if isinstance(source, property) and terms is None:
                with suppress(Exception):
                    self._noted(_Method(label, partial(getattr, part, name), source.fget, part))
            elif terms is None or name in STEPS:
                method = _Method(label, getattr(part, name), source, part)
                vars(part)[name] = partial(self._noted, method)
        return part

    def _noted(self, method: _Method, /, *arguments: Any, **options: Any) -> Any:
        if not self.is_noting:
            return method.call(*arguments, **options)
        given = _copied(arguments), _copied(options)
        result = method.call(*arguments, **options)
        self.calls.append(_Call(method, *given, _copied(result)))
        return result


class _OnArrays(TimeStepper):
    def rehearse(self) -> None:
        self._from_noise(map(_draws, count()))


def _trials(model: Any, contracts: list[Any]) -> Iterator[Callable[[], object]]:
    """Whatever a table, a circuit or Monte Carlo may ask of them."""
    contract = contracts[0]

    def stepper(contract: Contract, scheme: str | None) -> None:
        _OnArrays.of(model, contract, scheme=scheme).rehearse()  # type: ignore[attr-defined]

    def prices() -> np.ndarray:
        if isinstance(model, Distribution):
            values = model.table()[0]
            return values[np.rint(np.interp(_draws(0), [-2, 2], [0, len(values) - 1])).astype(int)]
        return model.law(contract.maturity).at(_draws(0))

    yield from (partial(stepper, each, None) for each in contracts)
    if _own_parts(model):
        yield from (partial(stepper, contract, scheme) for scheme in getattr(model, "schemes", ()))
    yield lambda: model.discount(contract.maturity)
    yield prices
    yield lambda: contract.payoff(prices().view(Paths))
    yield lambda: contract.kinks(np.sort(np.asarray(prices())))
    yield lambda: contract.legs()


def _draws(seed: int) -> np.ndarray:
    """A normal on each path, widened to reach rare branches. The first two paths are twins."""
    z = np.random.default_rng(seed).standard_normal(_PATHS) * np.linspace(1, 2, _PATHS)
    z[1] = z[0]
    return z.view(Paths)


def _own_parts(part: Any) -> dict[str, Any]:
    """The user's functions that qamc calls: overridden methods and properties, or a built-in
    class's fields, as a `Diffusion` has."""
    bases = list(filter(is_built_in, type(part).__mro__))
    given = {name for base in bases for name in getattr(base, "__dataclass_fields__", ())}
    found = {name: value for name, value in vars(part).items() if name in given and callable(value)}
    for name in sorted(own_names(type(part)) - vars(part).keys()):
        if not name.startswith("__") and any(name in vars(base) for base in bases):
            source = getattr(type(part), name)
            if callable(source) or isinstance(source, property):
                found[name] = source
    return found


def _check_alone(calls: list[_Call]) -> None:
    """That each call gives its result again, whatever came before it."""
    by_name: dict[str, list[_Call]] = {}
    for call in calls:
        by_name.setdefault(call.method.name, []).append(call)
    for alike in by_name.values():
        _check_draws(alike[:1])
        _check_draws(alike[-1:])
    # Out of order, since what is kept may be set by one call and read by another.
    for call in [*reversed(calls), *(alike[-1] for alike in by_name.values())]:
        call.repeat()


def _repeats_in_order(calls: list[_Call]) -> bool:
    try:
        _check_draws(calls)
    except Mistake:
        return False
    return True


def _check_draws(calls: list[_Call]) -> None:
    """A rare jump's draws may all give the same result, but each moves its generator on."""
    methods = {call.method.name: call.method for call in calls}.values()
    generators = [each for method in methods for each in _generators(method)]
    states = set()
    for _ in range(_REPEATS):
        for call in calls:
            call.repeat()
        states.add(pickle.dumps([np.random.get_state(legacy=False), random.getstate(), generators]))
    # Another thread may draw now and then, but hardly during every call.
    if len(states) == _REPEATS:
        raise calls[0].method.refusal("draws its own random numbers")


def _generators(method: _Method) -> list[Any]:
    """Those within its reach."""
    owner, source = method.owner, getattr(method.source, "__func__", method.source)
    near = [*vars(owner).values(), *vars(type(owner)).values()]
    if inspect.isfunction(source):
        with suppress(ValueError):
            near += [*source.__globals__.values()]
            near += [cell.cell_contents for cell in source.__closure__ or ()]
    return [
        each
        for each in near
        if issubclass(type(each), _GENERATORS) and not isinstance(each, random.SystemRandom)
    ]


def _copied(value: Any) -> Any:
    """As it is now, since a method may change its state in place."""
    if isinstance(value, Fixing):
        return value
    if type(value) in (tuple, list):
        return type(value)(map(_copied, value))
    with suppress(Exception):
        return copy.deepcopy(value)
    return value


def _leaves(value: Any, depth: int = 0) -> Iterator[Any]:
    """The numbers and arrays that it holds."""
    if isinstance(value, Number | np.bool_ | np.ndarray):
        yield value
    elif depth < _DEEPEST:
        if isinstance(value, dict):
            value = list(value.values())
        elif hasattr(value, "__dataclass_fields__"):
            value = [getattr(value, name, None) for name in value.__dataclass_fields__]
        for part in value if isinstance(value, tuple | list | deque) else ():
            yield from _leaves(part, depth + 1)


def _is_same(a: Any, b: Any) -> bool:
    first, second = list(_leaves(a)), list(_leaves(b))
    return len(first) == len(second) and all(map(_is_close, first, second))


def _is_close(a: Any, b: Any) -> bool:
    a, b = np.asarray(a), np.asarray(b)
    if a.shape != b.shape or a.dtype.kind not in "biuf":
        return a.shape == b.shape
    return bool((a == b).all() or np.allclose(a, b, rtol=1e-9, atol=0, equal_nan=True))


def _twins_differ(value: Any) -> bool:
    rows = (x for x in _leaves(value) if isinstance(x, Paths) and x.shape[:1] == (_PATHS,))
    return not all(_is_close(row[0], row[1]) for row in rows)
