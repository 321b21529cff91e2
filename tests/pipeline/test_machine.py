import pytest

import qamc
from qamc_backends import Backend, get_backend


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"twirls": 10}, "--twirl on a sampler"),
        ({"twirl": True, "twirls": 10}, "averages over them all"),
        ({"twirl": True, "backend": "marginal"}, "runs blocks"),
        ({"twirl": True, "payoff": "asian-call", "dates": 50}, "--twirl needs a table"),
    ],
)
def test_what_cannot_be_twirled(options, message):
    with pytest.raises(qamc.InputError, match=message):
        qamc.price(**options)


def borrowing(name, *abilities):
    """A backend of a user's own class, which says what a built-in one does and passes work on."""
    inner = get_backend(name)

    class Own(Backend):
        def sample(self, circuit, shots, rng):
            return inner.sample(circuit, shots, rng)

    own = Own()
    for ability in abilities:
        setattr(own, ability, getattr(inner, ability))
    return own


PATHS = {"payoff": "barrier-call", "barrier": 1.8, "dates": 3, "qubits": 2, "form": "arithmetic"}


@pytest.mark.parametrize(
    ("name", "abilities"),
    [
        ("marginal", ["runs_paths", "sums_paths", "own_error"]),
        ("sampled", ["runs_paths", "samples_paths", "own_error"]),
        ("sparse", ["runs_gatewise"]),
    ],
)
def test_a_backend_is_treated_by_what_it_says_and_not_by_its_class(name, abilities):
    own, built_in = (
        qamc.price(backend=backend, epsilon=0.1, seed=1, **PATHS)
        for backend in (borrowing(name, *abilities), name)
    )
    assert (own.interval, own.guarantee) == (built_in.interval, built_in.guarantee)


def test_a_backend_that_says_nothing_gets_only_tables():
    with pytest.raises(qamc.InputError, match="--backend custom"):
        qamc.price(backend=borrowing("marginal"), payoff="asian-call", dates=50)


def test_a_backend_that_says_it_gives_probabilities_is_compared_by_them():
    own = borrowing("statevector", "gives_probabilities", "probabilities")
    compared = qamc.compare(backend=[borrowing("statevector"), own], qubits=2, epsilon=0.1, seed=1)
    assert [row.exact for row in compared.rows] == [False, True]
