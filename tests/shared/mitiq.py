"""qamc's mitigation beside the values that Mitiq gave for the same circuits."""

import numpy as np

from qamc.commands.problems import sized
from qamc.commands.setups import read_setup
from qamc.commands.subjects import read_subject
from qamc.mitigation import Calibration, Readout, ZeroNoise
from qamc.options.declared import PriceOptions
from qamc.options.settings import Settings
from qamc_backends import Depolarizing, Noise, get_backend
from tests.shared import ROOT

STORED = ROOT / "tests" / "mitigation" / "mitiq.json"


def circuits_for(options: dict):
    """Those that `qamc.price` would run, and the k."""
    options = {"method": "miqae", **options}
    k, settings = options.pop("k"), Settings(PriceOptions, options)
    subject, setup = read_subject(None, settings), read_setup(settings)
    return setup.plan(sized(subject, setup.precision, setup.usage)).design.circuits[0], k


def gaps(case: dict) -> dict[str, float]:
    """qamc's values less those that Mitiq gave for the same circuit, at their largest."""
    circuits, k = circuits_for(case["options"])
    scales, backend = np.array(ZeroNoise.scales), get_backend("superoperator")
    noise, folded = Noise([Depolarizing(case["rate"])]), [circuits.folded(s) for s in scales]
    chances = np.array([backend.probabilities(noise.attach(c.native(k)))[0] for c in folded])
    extrapolated = [
        ZeroNoise(extrapolation=name).extrapolate(scales, chances) - theirs
        for name, theirs in case["extrapolated"].items()
    ]
    up, down = np.array(case["flips"]).T
    rows = np.array([*np.ndindex(*[2] * len(up))])
    calibrations = [
        Calibration(rows[at], rows, np.where(rows, ones, 1 - ones).prod(axis=1))
        for at, ones in ((0, up), (-1, 1 - down))
    ]
    found = {
        "gates": np.subtract([c.counts(k).gates for c in folded], case["gates"]),
        "depth": np.subtract([c.depth(k) for c in folded], case["depths"]),
        "chances": chances - case["chances"],
        "extrapolations": extrapolated,
        "readout's inverse": Readout().scores(rows, calibrations) - case["scores"],
    }
    return {name: float(np.abs(each).max()) for name, each in found.items()}
