"""Studies of a user's own contracts."""

import subprocess
import sys

import pytest
from distributed import Client, LocalCluster

import qamc
from qamc import studies
from qamc.contracts import Call, PathContract, Seasoned
from qamc.models import BlackScholes, Diffusion
from qamc.studies.running import Study
from tests.support.plugins import OWN, write
from tests.support.studies import LOOPBACK, settled

BASE = {"dates": 1, "qubits": 2, "epsilon": 0.05}
SPEC = {"base": BASE, "cases": [{"payoff": "GearedCall"}], "sweep": {"factor": [1, 2]}}


def test_local_and_dask_workers_need_no_copy_of_the_file(tmp_path):
    study = Study.of(SPEC, own := write(tmp_path))
    own.unlink()
    study.complete(tmp_path / "local.csv", workers=2)
    with (
        LocalCluster(n_workers=1, local_directory=tmp_path, **LOOPBACK) as cluster,
        Client(cluster) as client,
    ):
        study.complete(tmp_path / "dask.csv", client=client)
    local, dask = (study.rows(tmp_path / name) for name in ("local.csv", "dask.csv"))
    assert settled(local).equals(settled(dask))
    assert local.grid_price[1] == pytest.approx(2 * local.grid_price[0]) and local.grid_price[0] > 0


def test_a_changed_file_makes_new_tasks_and_says_so(cli, tmp_path):
    spec, out = tmp_path / "spec.toml", tmp_path / "out.csv"
    spec.write_text(
        '[base]\ndates = 1\nqubits = 2\nlow = 0.7\n[sweep]\npayoff = ["Band", "asian-call"]\n'
    )
    (tmp_path / "scale.py").write_text("SCALE = 1\n")
    write(tmp_path, OWN.replace("self.floor *", "SCALE *") + "from scale import SCALE\n")
    line = f"study run {spec} --out {out} --workers 1 --plugin {tmp_path / 'own.py'}"
    assert "2 run now" in cli(line)[1] and "0 run now" in cli(line)[1]
    (tmp_path / "scale.py").write_text("SCALE = 2.0\n")
    _, said, warned = cli(line)
    assert "1 run now" in said and "own.py has changed" in warned
    first, second = (rows := studies.load(out).query("payoff == 'Band'")).itertuples()
    assert (
        second.grid_price == pytest.approx(2 * first.grid_price) and first.plugin != second.plugin
    )
    assert (rows.term_low == 0.7).all() and (rows.low <= rows.price).all()


@pytest.mark.parametrize("where", [None, "base", "sweep"])
def test_a_spec_never_loads_code(tmp_path, where):
    own = write(tmp_path, f"open({str(tmp_path / 'ran')!r}, 'w')")
    with pytest.raises(qamc.InputError, match="never loads code"):
        studies.run({"plugin": own} if where is None else {where: {"plugin": [own]}})
    assert not (tmp_path / "ran").exists()


def test_python_takes_objects_and_tells_their_code_apart(tmp_path):
    def fixed(amount):
        class Fixed(PathContract):
            def observe(self, total, fixing):
                return total + amount

        return Fixed(2)

    payoffs = [fixed(1), fixed(3), Seasoned(fixed(1), [1.0]), Call(0)]
    spec = {"base": {"model": BlackScholes(5, 0, 0.1), "qubits": 1}, "sweep": {"payoff": payoffs}}
    rows = studies.run(spec, tmp_path / "out.csv", workers=2)
    assert rows.grid_price.tolist() == pytest.approx([2, 6, 3, 5])
    assert rows.payoff[3].startswith("Call(maturity=1.0, strike=0)")
    spec["sweep"]["payoff"] = [fixed(3), fixed(4)]
    assert Study.of(spec).complete(tmp_path / "out.csv", workers=1).ran == 1


def test_an_objects_hash_is_the_same_in_another_process():
    text = (
        "import numpy as np; from qamc.parts.fingerprints import fingerprint; "
        "from qamc.models import Diffusion; table = np.ones(3); "
        "found = fingerprint(Diffusion(1, 0, lambda t, s: 0 * s, lambda t, s: table[0] * s))"
    )
    there = subprocess.check_output([sys.executable, "-c", text + "; print(found)"], text=True)
    here, other = {"Diffusion": Diffusion}, {}
    exec(text, here)
    exec(text.replace("ones", "zeros"), other)
    assert there.strip() == here["found"] != other["found"]
