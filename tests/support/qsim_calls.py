"""Seeing what qsim's extension module is asked to run."""

import pytest


def watched(monkeypatch, name):
    """The options of each call of the module of this name, which the processor's stands in for."""
    qsimcirq, calls = pytest.importorskip("qsimcirq"), []
    real = qsimcirq.qsim

    class Module:
        def __getattr__(self, attribute):
            found = getattr(real, attribute)
            if not attribute.endswith("fullstate"):
                return found
            return lambda options, state: (calls.append(options), found(options, state))[1]

    for holder in qsimcirq, qsimcirq.qsim_simulator:
        monkeypatch.setattr(holder, name, Module())
    return calls
