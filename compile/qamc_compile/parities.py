"""Parity networks: CNOTs between coupled wires, along which given parities each appear.

A diagonal gate is a product of Z rotations of parities of its qubits (Amy, Azimzadeh and Mosca,
arXiv:1712.01859). So is a multiplexor, in another basis. Any CNOTs will make it, if each parity is
on some wire at some time, and the wires end with their first values. A search for those on the
device's couplers finds far fewer than swaps would add to a circuit that was made for all-to-all.

A parity is a mask, whose bit w stands for the first value of wire w.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import pairwise, permutations, product
from typing import NamedTuple

import networkx as nx
import numpy as np

from qamc_compile.synthesis.multiplexors import gray_code

Pair = tuple[int, int]
Network = list[Pair]
"""Each CNOT's control and target."""

_BEAMS = {3: 400, 4: 400, 5: 400, 6: 200, 7: 300, 8: 300}
"""The networks that are kept at each step, by the number of wires. Six is the usual width, where a
user would notice the wait. Past eight the search strands its last parities."""
_NEAR = 7
"""The wires of a wider multiplexor that one network serves."""
_PERMUTED = 5
"""Up to so many wires, a network is sought too that ends with them in any order. It may be a gate
or two shorter, which on more is not worth a second search."""

# A partial network's score is a guess at the CNOTs that it still needs, and a charge for the gates
# and depth that it has. The weights were tuned on lines, trees and lattices of 4 to 7 wires.
_FOR_A_PARITY, _FOR_A_GATE, _FOR_DEPTH, _FOR_MEAN_DEPTH = 1.3, 0.09, 0.1, 0.2
_HASTES = (1, 0.2, 2)
"""Times the charge for depth. A thorough search tries each. A target off centre gets the first."""
_FAR, _FAR_POWER, _FAR_FADES = 1.2, 1.75, 1.3
"""For how far off the unseen parities are. That matters less while many are left."""
_ASTRAY, _ASTRAY_POWER, _ASTRAY_FADES = 0.54, 0.75, 0.56
"""For how far the wires are from their first values. That matters most near the end."""
_CONTROL, _TARGET, _TURNED = range(3)
_GATE_BETWEEN = np.array([[0, 1], [1, 0], [1, 1]])
"""Whether a wire needs a one-qubit gate, by what it last was, and whether it is next a target."""


def every_parity(graph: nx.Graph, is_thorough: bool = True) -> Iterator[Network]:
    """For a diagonal gate on a connected graph's wires: ways to make every parity."""
    for network in _searches(graph, None, is_thorough):
        # Backwards, it undoes any change to the wires' order.
        yield from (network, network[::-1])


def parities_with(graph: nx.Graph, target: int) -> Iterator[Network]:
    """For a multiplexor: ways to make every parity that holds the target."""
    if len(graph) in _BEAMS:
        yield from _searches(graph, target, target in nx.barycenter(graph))
    if len(graph) > _NEAR:
        yield from _repeated(graph, target)


def ends_of(network: Network, width: int) -> tuple[int, ...]:
    """The wire on which each wire's first value ends."""
    held = [1 << wire for wire in range(width)]
    for control, target in network:
        held[target] ^= held[control]
    return tuple(held.index(1 << wire) for wire in range(width))


def first_of_each(keys: list[int], most: int, barred: Iterable[int] = ()) -> list[int]:
    """Where each key first appears, for so many keys. It is how a beam drops its repeats."""
    seen, places = set(barred), list[int]()
    for at, key in enumerate(keys):
        if key not in seen:
            seen.add(key)
            places.append(at)
            if len(places) == most:
                break
    return places


def _repeated(graph: nx.Graph, target: int) -> Iterator[Network]:
    """A network on the nearest wires, once for each parity of the others."""
    paths = nx.single_source_shortest_path(graph, target)
    near = [target]
    while len(near) < _NEAR:
        border = sorted({wire for each in near for wire in graph[each]} - {*near})
        near.append(min(border, key=lambda w: (-len({*graph[w]} & {*near}), len(paths[w]))))
    # The Gray code toggles its last control most often.
    far = [wire for wire in reversed(paths) if wire not in near]
    for inner in _searches(inside := graph.subgraph(near), target, target in nx.barycenter(inside)):
        network: Network = []
        for toggles, mask in gray_code(len(far)):
            for at in toggles:
                # This adds the whole path to the target. The near wires in it only reorder a pass.
                chain = list(pairwise(paths[far[at]][::-1]))
                network += [*chain, *chain[-2::-1]]
            network += [] if mask is None else inner
        yield network


def _searches(graph: nx.Graph, target: int | None, is_thorough: bool) -> Iterator[Network]:
    """Graphs of one shape share a search, as their wires are first numbered in a standard way."""
    wires = sorted(graph, key=lambda wire: (wire != target, wire))
    edges = np.array([[wires.index(wire) for wire in edge] for edge in graph.edges])
    first = () if target is None else (0,)
    orders = np.array([first + each for each in permutations(range(len(first), len(wires)))])
    renamed = np.sort(orders[:, edges], axis=2)
    best = (1 << renamed[..., 0] * len(wires) + renamed[..., 1]).sum(axis=1).argmin()
    shape = tuple(sorted(map(tuple, renamed[best].tolist())))
    names = [wires[at] for at in np.argsort(orders[best])]
    for may_permute, haste in product(
        (False, True)[: 1 + (len(wires) <= _PERMUTED)], _HASTES[: None if is_thorough else 1]
    ):
        if found := _search(shape, target is not None, may_permute, haste):
            yield [(names[a], names[b]) for a, b in found]


class _Beam(NamedTuple):
    """Networks of one length, a row for each."""

    held: np.ndarray
    """The parity that each wire holds."""
    sources: np.ndarray
    """Each wire's first value, as a mask of the present ones."""
    unseen: np.ndarray
    """Whether each mask of the present values is a parity that is still wanted."""
    roles: np.ndarray
    times: np.ndarray
    gates: np.ndarray
    """The one-qubit gates so far."""
    keys: np.ndarray
    """A hash of `held` and `unseen`."""


@lru_cache(maxsize=256)
def _search(
    edges: tuple[Pair, ...], holds_first: bool, may_permute: bool, haste: float
) -> Network | None:
    """A beam search for every parity, or for those that hold wire 0."""
    controls, targets = np.array([*edges, *(edge[::-1] for edge in edges)]).T
    width = targets.max() + 1
    wires, masks = np.arange(width), np.arange(1 << width)
    # How each CNOT changes a parity's mask of the present values; and the CNOTs that it takes to
    # bring a mask to each wire.
    after = masks ^ (masks >> targets[:, None] & 1) << controls[:, None]
    steps = np.where((masks == 1 << wires[:, None]) | (masks == 0), 0.0, np.inf)
    while np.isinf(steps).any():
        steps = np.minimum(steps, 1 + steps[:, after].min(axis=1))
    steps[:] = steps.min(axis=0) if may_permute else steps
    far, away = steps.min(axis=0)[after].T ** _FAR_POWER, steps**_ASTRAY_POWER
    away_after = np.ascontiguousarray(away[:, after].transpose(0, 2, 1))
    hashes = np.random.default_rng(0).integers(2**55, size=(width + 1, 1 << width))

    wanted = (steps.min(axis=0) > 0) & (masks & 1 >= holds_first)
    start, zeros = 1 << wires[None], np.zeros((1, width), int)
    beam = _Beam(start, start, wanted[None], zeros, zeros, zeros[:, 0], zeros[:, 0])
    history: list[tuple[np.ndarray, np.ndarray]] = []
    recent, rows = beam.keys.tolist(), _BEAMS[width]
    for _ in range(2 * wanted.sum() + 4 * width**2):
        held, sources, unseen, roles, times, gates, keys = beam
        old, gains = held[:, targets], unseen[:, 1 << controls | 1 << targets]
        new, left = old ^ held[:, controls], unseen.sum(axis=1, keepdims=True) - gains
        astray = (
            away[targets, new]
            - away[targets, old]
            + away_after[wires[:, None], sources.T].sum(axis=0)
        )
        astray += away[wires, held].sum(axis=1, keepdims=True)
        first, second = _GATE_BETWEEN[roles[:, controls], 0], _GATE_BETWEEN[roles[:, targets], 1]
        ends = np.maximum(times[:, controls] + first, times[:, targets] + second) + 1
        gates = gates[:, None] + first + second
        busy = times.sum(axis=1, keepdims=True) + 2 * ends - times[:, controls] - times[:, targets]
        scores = (
            _FOR_A_PARITY * left
            + _FAR / (2 + left.min()) ** _FAR_FADES * (unseen @ far)
            + _ASTRAY / (1 + 2 * (1 + left.min()) / width) ** _ASTRAY_FADES * astray
            + _FOR_A_GATE * gates
            + haste * _FOR_DEPTH * np.maximum(ends, times.max(axis=1, keepdims=True))
            + haste * _FOR_MEAN_DEPTH * busy / width
        ).round(9)
        if (is_done := (left == 0) & (astray < 1e-6)).any():
            node, move = divmod(int(np.where(is_done, scores, np.inf).argmin()), len(targets))
            moves = [move]
            for parents, chosen in reversed(history):
                moves.append(chosen[node])
                node = parents[node]
            return [(int(controls[move]), int(targets[move])) for move in reversed(moves)]

        keys = keys[:, None] ^ hashes[targets, old] ^ hashes[targets, new] ^ gains * hashes[-1, new]
        order = np.flatnonzero(
            scores
            <= np.partition(scores, min(3 * rows, scores.size - 1), axis=None)[: 3 * rows + 1].max()
        )
        order = order[np.argsort(scores.ravel()[order], kind="stable")]
        kept = order[first_of_each(keys.ravel()[order].tolist(), rows, recent)]
        if not len(kept):
            break
        parents, chosen = at = np.divmod(kept, len(targets))
        row, control, target = np.arange(len(kept)), controls[chosen], targets[chosen]
        held, roles, times = held[parents], roles[parents], times[parents]
        unseen = unseen[parents[:, None], after[chosen]]
        held[row, target], unseen[row, 1 << target] = new[at], False
        times[row, control] = times[row, target] = ends[at]
        roles[row, control], roles[row, target] = _CONTROL, np.where(gains[at], _TURNED, _TARGET)
        sources = after[chosen[:, None], sources[parents]]
        beam = _Beam(held, sources, unseen, roles, times, gates[at], keys[at])
        recent = beam.keys.tolist() + recent[: 3 * rows]
        history.append(at)
    return None
