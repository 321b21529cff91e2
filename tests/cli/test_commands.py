import pytest

import qamc
from tests.shared import FORWARD, ROOT
from tests.support import FORWARD_FLAGS, needs_qsim


def test_json_is_what_python_returns(cli_json):
    assert (
        cli_json(f"price {FORWARD_FLAGS} --backend qsim --seed 7")
        == qamc.price(backend="qsim", seed=7, **FORWARD).to_dict()
    )


def test_the_report_shows_prices_inputs_and_rounds(cli):
    status, out, err = cli(f"price {FORWARD_FLAGS} --seed 7")
    result = qamc.price(seed=7, **FORWARD)
    assert (status, err) == (0, f"warning: {result.warnings[0]}\n")
    for text in (f"{result.price:.6f}", "-0.486137", "-0.485075", "volatility 0.5", "k^max"):
        assert text in out
    last = result.rounds[-1]
    counts = len(result.rounds), last.k, result.k_bound, last.shots, last.hits
    row = [f"{n:,}" for n in (*counts, last.depth, last.gates, last.two_qubit_gates)]
    assert out.splitlines()[-1].split() == [*row[:3], f"{last.shift:+.2f}", *row[3:]]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("price --method bayesian", "--json has them all"),
        ("price --max-k 3", "times the shots"),
        ("price --volatility 0", "No circuit was needed"),
        ("price --greek vega", "vega"),
        (
            "price --qubits 2 --noise readout:0.01 --noise depolarizing:1e-4 --method noise-aware",
            "readout:0.01,depolarizing:1e-4",
        ),
        ("resources --k 0 1 11 --device line,grid --qubits 2", "2q gates by block at k = 11"),
        ("resources --method qpe --epsilon 0.1", "fourier"),
        ("resources --epsilon 1e-9 --max-k 0", "typical-uncapped"),
        ("resources --method bayesian", "none for this method"),
        pytest.param(
            "compare --qubits 2 --backend qsim statevector", "gap from qsim", marks=needs_qsim
        ),
        ("risk --payoff forward --qubits 4", "CVaR"),
        ("export --k 2 --format diagram", "repeat 2 times"),
        ("export --k 0 --qubits 1", "OPENQASM 2.0;"),
        (f"book {ROOT}/examples/book.csv", "trades 6, estimates 2"),
        ("list", "amplitude-damping:RATE"),
    ],
)
def test_each_report_prints(cli, line, words):
    status, out, _ = cli(line)
    assert status == 0
    assert words in " ".join(out.split())


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("price --volatility -0.1", "--volatility must be 0 or more"),
        ("price --volatility 20", "did you mean 20 percent"),
        ("price --maturity -1", "--maturity"),
        ("price --spot 0", "--spot"),
        ("price --strike -1", "--strike"),
        ("price --strike nan", "--strike must be a finite"),
        ("price --rate inf", "--rate"),
        ("price --rate 900", "--rate"),
        ("price --spot abc", "--spot must be a number"),
        ("price --epsilon 0", "--epsilon"),
        ("price --confidence 95", "--confidence"),
        ("price --confidence 0", "--confidence"),
        ("price --q 1", "--q"),
        ("price --method mlae-linear --batch 1", "--batch"),
        ("price --seed -1", "--seed"),
        ("price --qubits 0", "--qubits"),
        ("price --qubits 2.5", "--qubits"),
        ("price --max-k -1", "--max-k"),
        ("price --grid 5 1", "--grid"),
        ("price --grid -1 5", "--grid"),
        ("price --payoff cal", "did you mean 'call'"),
        ("price --method mrqea", "did you mean 'mrqae'"),
        ("price --backend braket", "--backend 'braket' is unknown"),
        ("price --device eagle", "--device 'eagle' is unknown"),
        ("price --payoff collar", "needs --strikes"),
        ("price --payoff butterfly --strikes 1,2", "3 rising"),
        ("price --spots 1,1 --volatilities 0.2", "--volatilities"),
        ("price --spots 1,1 --volatilities 0.2,0.2 --correlation 2", "--correlation"),
        ("price --payoff asian-call --steps 6", "a multiple of the 4 dates"),
        ("price --model cev --scheme exact", "use euler"),
        ("price --noise depolarizing", "write depolarizing:RATE"),
        ("price --noise depolarizing:2", "between 0 and 1"),
        ("price --noise thermal:10:30", "twice T1"),
        ("price --noise static:1", "unknown noise model"),
        ("price --noise device", "willow or sycamore"),
        ("price --noise readout:0.1 --backend statevector", "use superoperator"),
        ("price --method qpe --max-k 3", "past the cap"),
        # Options with no effect.
        ("price --method iqae --q 3", "--q has no effect"),
        ("price --sign split", "--sign has no effect"),
        ("price --method iqae --shift hadamard", "--shift has no effect"),
        ("price --barrier 2", "--barrier has no effect"),
        ("price --payoff S --strike 2", "--strike has no effect"),
        ("price --payoff cliquet --grid 0 3", "--grid has no effect"),
        ("export --epsilon 0.1", "--epsilon has no effect"),
        # Limits.
        ("price --qubits 40", "memory"),
        ("price --payoff asian-call --dates 12 --qubits 3 --form compact", "memory"),
        ("price --qubits 14 --backend density-matrix", "lower --qubits"),
        ("price --method qpe --epsilon 1e-9", "raise --epsilon"),
        ("price --epsilon 1e-7 --backend qsim", "such as statevector"),
        ("price --epsilon 1e-14", "double precision"),
        ("price --epsilon 1e-320", "double precision"),
        ("price --epsilon 1e-9 --max-k 0", "shots"),
        ("price --epsilon 1e-9 --method monte-carlo", "shots"),
        ("price --epsilon 1e-10 --method bayesian --max-k 0", "shots"),
        ("price --epsilon 1e-9 --method mlae-linear", "circuits"),
        ("export --k 1000000", "lower k"),
        ("export --format quil", "--format"),
        ("export --json", "--output"),
        ("resources --plot costs.bmp", ".png"),
        ("compare --backend qsim", "two or more"),
        ("book absent.csv", "cannot read absent.csv"),
        (f"export --output {ROOT}/README.md/circuit.qasm", "cannot write"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, line, words):
    status, out, err = cli(line)
    assert (status, out) == (2, "")
    (message,) = [
        text for text in err.splitlines() if not text.startswith(("preparing", "compiling"))
    ]
    assert words in message


def test_json_for_sycamore_says_what_reads_it(cli):
    assert "import cirq_google" in cli("export --qubits 2 --device sycamore --format cirq-json")[2]
    assert not cli("export --qubits 2 --format cirq-json")[2]
