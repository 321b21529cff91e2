import pytest

from qamc import studies
from tests.support.studies import LONG, settled


@pytest.fixture(scope="session")
def long_study(tmp_path_factory):
    spec = tmp_path_factory.mktemp("study") / "spec.toml"
    spec.write_text(LONG)
    return spec, settled(studies.run(spec, workers=1))


@pytest.fixture(scope="session")
def swept(tmp_path_factory):
    """A results file of two methods, three caps and two payoffs, which no test changes."""
    out = tmp_path_factory.mktemp("swept") / "results.csv"
    base = {"repetitions": 4, "base": {"qubits": 1, "epsilon": 0.02}}
    sweep = {"method": ["mrqae", "bayesian"], "payoff": ["call", "put"]}
    studies.run(base | {"sweep": sweep, "cases": [{"max_k": 10}, {}, {"max_k": 2}]}, out, workers=1)
    return out
