import numpy as np
import pandas as pd
import pytest

import qamc
from tests.support import covers

SAMPLES = [90.5, 100.5, 110.5, 120.5]
WEIGHTED = np.column_stack([SAMPLES, [0.25] * 4])


def put_on(path):
    return qamc.price(distribution=path, payoff="put", strike=100, rate=0, epsilon=1, seed=1)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: pd.Series(SAMPLES).to_csv(path, index=False),
        lambda path: pd.Series(SAMPLES).to_csv(path),
        lambda path: pd.Series(SAMPLES, name="value").to_csv(path),
        lambda path: pd.DataFrame(WEIGHTED).to_csv(path, index=False),
        lambda path: pd.Series(SAMPLES, name="price").to_frame().to_excel(path.open("wb")),
        lambda path: np.savetxt(path, WEIGHTED, delimiter=",", header="value,probability"),
        lambda path: np.savetxt(path, WEIGHTED, header="value probability"),
        lambda path: np.savetxt(path, WEIGHTED),
        lambda path: np.savetxt(path, SAMPLES, header="value"),
    ],
)
def test_a_distribution_from_pandas_or_numpy(tmp_path, write):
    write(tmp_path / "d")
    assert put_on(tmp_path / "d").grid_price == pytest.approx(2.375)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0\n90\n100\n", "may be a number, or the header that pandas writes"),
        ('0\n90.5\n""\n100.5\n', "row 3 is empty"),
        ('value\n90.5\n100.5\n""\n', "row 4 is empty"),
        ("value\n90.5\n\n100.5\n110.5\n", "row 3 is empty"),
        (",0\n0,90.5\n1,\n2,100.5\n", "row 3, column value.*empty"),
        ("value,probability\n1,0.33\n2,0.33\n3,0.33\n", "sum to 0.99"),
        ("value,probability\n1,0.499123\n2,0.500123\n", "sum to 0.999246"),
    ],
)
def test_a_doubtful_sample_is_refused(tmp_path, text, words):
    (tmp_path / "d").write_text(text)
    with pytest.raises(qamc.InputError, match=words):
        put_on(tmp_path / "d")


def test_probabilities_may_be_rounded(tmp_path):
    values = np.linspace(50, 150, 300)
    np.savetxt(tmp_path / "d", np.column_stack([values, np.full(300, 1 / 300)]), "%.6f", ",")
    assert put_on(tmp_path / "d").grid_price == pytest.approx(np.maximum(100 - values, 0).mean())


@pytest.mark.parametrize(
    "content",
    [
        "value,probability\n0.5,0.25\n2,0.75\n",
        "Probability;Price\n25%;0,5\n75%;2\n".encode("utf-16"),
        "0.5,0.25\n2,0.5\n2,0.25\n",
        "sample\n2\n0,5\n2\n2\n",
        "S_T\n2\n0.5\n2\n2\n",
        "2.0e+00\n5.0e-01\n2.0e+00\n2.0e+00\n",
    ],
)
def test_a_distribution_comes_as_probabilities_or_samples(saved, content):
    result = qamc.price(distribution=saved(content), payoff="forward", strike=2, rate=0, seed=1)
    assert result.grid_price == pytest.approx(-0.375)
    assert covers(result)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("value,probability\n1,0.5\n2,0.4\n", "sum to 0.9"),
        ("value,probability\n1,50\n2,50\n", "row 2, column probability"),
        ("value,chance\n1,0.5\n2,0.5\n", "chance"),
        ("value\n1\nmany\n", "row 3, column value"),
        ("value\n1\n#DIV/0!\n2\n", "row 3, column value"),
        ("1\nmany\n2\n", "row 2, column value"),
    ],
)
def test_a_wrong_distribution_is_refused(saved, content, words):
    with pytest.raises(qamc.InputError, match=words):
        qamc.price(distribution=saved(content))


def test_many_samples_are_pooled_without_moving_the_price():
    samples = np.random.default_rng(0).lognormal(size=5000)
    problem = qamc.build_problem(qamc.models.Distribution(samples), qamc.contracts.Put(1), qubits=4)
    assert len(problem.payoffs) == 16
    assert problem.grid_price == pytest.approx(np.maximum(1 - samples, 0).mean())
