"""Random contracts made from the documented operations, and their payoffs in plain NumPy."""

from dataclasses import dataclass

import numpy as np

from qamc.contracts import PathContract, apply, change

COUPONS = [0.0, 0.7, -1.1, 2.5]


def _condition(rng, depth):
    kind = rng.choice(["level", "level", "return", "count", "and", "or", "not", "gap", "number"])
    if depth <= 0 and kind in ("and", "or", "not", "number"):
        kind = "level"
    if kind in ("and", "or"):
        return kind, _condition(rng, depth - 1), _condition(rng, depth - 1)
    if kind == "not":
        return kind, _condition(rng, depth - 1)
    if kind == "number":
        return kind, _number(rng, depth - 1), round(rng.uniform(-1, 2), 3)
    return kind, rng.choice([">", ">=", "<", "<="]), round(rng.uniform(-1, 1), 3)


def _number(rng, depth):
    leaves = ["price", "return", "log", "constant", "take", "apply", "total"]
    nodes = ["+", "-", "*", "max", "min", "clip", "where", "flag", "flags", "abs", "square", "gate"]
    kind = rng.choice(leaves if depth <= 0 else leaves[:3] + nodes)
    if kind in leaves:
        return kind, round(rng.uniform(-2, 2), 2)
    if kind in ("flag", "flags"):
        return kind, _condition(rng, depth - 1), _condition(rng, depth - 1)
    if kind in ("where", "gate"):
        return kind, _condition(rng, depth - 1), _number(rng, depth - 1), _number(rng, depth - 1)
    return kind, _number(rng, depth - 1), _number(rng, depth - 1)


def _evaluate(tree, seen, plain):
    """With `plain`, truth values are made floats by hand, as NumPy needs."""
    kind, *parts = tree
    price, previous, count, total = seen

    def inner(at):
        return _evaluate(parts[at], seen, plain)

    def counted(at):
        return 1.0 * inner(at) if plain else inner(at)

    def compared(left, right):
        return {">": left > right, ">=": left >= right, "<": left < right, "<=": left <= right}[
            parts[0]
        ]

    is_comparison = isinstance(parts[0], str)
    rules = {
        "level": lambda: compared(price, 100 + 20 * parts[1]),
        "count": lambda: compared(count, round(1.5 + parts[1])),
        "gap": lambda: compared(price - previous, 8 * parts[1]),
        "number": lambda: inner(0) > parts[1],
        "and": lambda: inner(0) & inner(1),
        "or": lambda: inner(0) | inner(1),
        "not": lambda: np.logical_not(inner(0)) if plain else ~inner(0),
        "price": lambda: parts[0] * (price - 100) / 20,
        "return": lambda: (
            compared(price / previous, 1 + 0.1 * parts[1])
            if is_comparison
            else 10 * parts[0] * (price / previous - 1 if plain else change(price, previous))
        ),
        "log": lambda: 5 * np.log(price / 100) + parts[0],
        "constant": lambda: 0 * price + parts[0],
        "take": lambda: np.take(
            COUPONS, np.minimum(count, 3).astype(int) if plain else np.minimum(count, 3)
        ),
        "apply": lambda: (
            np.tanh(price / 30 - 3) if plain else apply(lambda s: np.tanh(s / 30 - 3), price)
        ),
        "total": lambda: np.clip(0.3 * total, -2, 2),
        "+": lambda: inner(0) + inner(1),
        "-": lambda: inner(0) - inner(1),
        "*": lambda: np.clip(inner(0), -3, 3) * np.clip(inner(1), -2, 2),
        "max": lambda: np.maximum(inner(0), inner(1)),
        "min": lambda: np.minimum(inner(0), inner(1)),
        "clip": lambda: np.clip(inner(0), -0.4, 0.9),
        "abs": lambda: abs(inner(0)),
        "square": lambda: np.clip(inner(0), -2, 2) ** 2,
        "where": lambda: np.where(inner(0), inner(1), inner(2)),
        "gate": lambda: inner(0) * inner(1),
        "flag": lambda: counted(0) - counted(1),
        "flags": lambda: counted(0) + counted(1),
    }
    return rules[kind]()


@dataclass(frozen=True)
class RandomContract(PathContract):
    """It carries a count, a running total and whether it is alive."""

    seed: int
    plain: bool = False

    @property
    def trees(self):
        rng = np.random.default_rng(self.seed)
        return _condition(rng, 1), _condition(rng, 2), _number(rng, 2), _number(rng, 2)

    def start(self, today):
        return True, 0.0, 0.0

    def observe(self, state, fixing):
        (alive, count, total), (counts, lives, due, _) = state, self.trees
        seen = fixing.price, fixing.previous, count + 0 * (fixing.price > 0), total
        alive = alive & (_evaluate(lives, seen, self.plain) | (fixing.price > 95))
        total = total + alive * _evaluate(due, seen, self.plain) * fixing.accrual
        return alive, count + 1 * _evaluate(counts, seen, self.plain), total

    def pay(self, state, last):
        seen = last.price, last.previous, *state[1:]
        return state[2] + _evaluate(self.trees[3], seen, self.plain)


def plain_payoffs(contract, normals, rate=0.03, volatility=0.2):
    """Under Black-Scholes at a spot of 100, with none of qamc's own machinery. Undiscounted."""
    from qamc.contracts import Fixing

    contract, dt = RandomContract(contract.dates, contract.seed, True), 1 / contract.dates
    price = np.full(normals.shape[1], 100.0)
    state = np.ones(len(price), bool), np.zeros(len(price)), np.zeros(len(price))
    for number, z in enumerate(normals, 1):
        before, price = (
            price,
            price * np.exp((rate - volatility**2 / 2) * dt + volatility * dt**0.5 * z),
        )
        fixing = Fixing(price, before, 100.0, number, number * dt, np.exp(rate * (1 - number * dt)))
        state = contract.observe(state, fixing)
    return contract.pay(state, fixing)
