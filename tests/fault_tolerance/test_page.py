import re
from dataclasses import dataclass

import pytest

import qamc
from qamc.contracts import Call
from qamc.models import BlackScholes


@dataclass(frozen=True)
class Named(Call):
    desk: str = "<script>alert(1)</script>"


def test_the_page_stands_alone_and_keeps_the_users_text_as_text(tmp_path):
    problem = qamc.build_problem(BlackScholes(1, 0.01, 0.3), Named(1.0), qubits=3)
    result = qamc.resources(
        problem, fault_tolerant=True, epsilon=0.01, report=tmp_path / "cost.html"
    )
    page, found = (tmp_path / "cost.html").read_text(), result.fault_tolerant
    assert re.findall("<h2>(.*?)</h2>", page) == [
        *("Terms", "Machines", "Qubits and T gates by block", "The error budget"),
        *("Cost against ε", "Assumptions"),
    ]
    assert "Quantinuum Sol, announced for 2027, is the first" in page and "idle" in page
    assert "<script" not in page and "&lt;script&gt;" in page and "http" not in page
    assert f"{found.logical_qubits} logical qubits" in page and len(result.by_epsilon) == 4
    assert f"qubits={found.logical_qubits}," in repr(result)


def test_another_file_is_left_alone(cli, saved):
    path = saved("mine", "notes.html")
    status, _, err = cli("resources --fault-tolerant --report", path)
    assert (status, path.read_text()) == (2, "mine") and "left alone" in err
    with pytest.raises(qamc.InputError, match="for --fault-tolerant"):
        qamc.resources(report=path)
