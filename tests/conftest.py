import ctypes
import gc
import json
import os
import sys
from contextlib import suppress
from functools import cache

# Before NumPy loads: the tests run in parallel, and their matrices are small.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import psutil
import pytest
from hypothesis import settings

import qamc
from qamc.cli import main
from qamc.commands import problems
from qamc_backends import qsim

pytest.register_assert_rewrite("tests.support", "tests.shared")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("seeded")
_CACHED = type(cache(len))
_released = {"at": 0}
"""The bytes that this process held when it last released memory."""


def pytest_collection_modifyitems(items):
    """The tests that take half a gigabyte go first, while a worker holds little else."""
    items.sort(key=lambda item: item.get_closest_marker("large") is None)


def pytest_collection_finish():
    """What the imports made lives for ever, so the garbage collector need not go through it."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)


@pytest.fixture(autouse=True, scope="module")
def _release_memory():
    """qamc remembers problems and circuits, which tests then share. Over thousands of tests that
    would add up to a gigabyte, so between files a worker that has grown forgets them."""
    yield
    if psutil.Process().memory_info().rss < _released["at"] + 80 * 2**20:
        return
    for name, module in list(sys.modules.items()):
        for each in list(vars(module).values()) if name.startswith("qamc") else ():
            # One with no limit holds what is made once, such as a device.
            if type(each) is _CACHED and each.cache_parameters()["maxsize"]:
                each.cache_clear()
    problems._fits.clear()
    gc.collect()
    with suppress(AttributeError, OSError):
        ctypes.CDLL("libc.so.6").malloc_trim(0)
    _released["at"] = psutil.Process().memory_info().rss


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """Where qsimcirq is not installed, a test that asks for it is skipped."""
    try:
        return (yield)
    except Exception as error:
        if not qsim.is_installed() and "the 'qsim' extra" in str(error):
            pytest.skip("no qsimcirq")
        raise


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs the command in this process, and returns (exit status, stdout, stderr)."""
    # Or a slow machine would add lines of progress to stderr.
    monkeypatch.setattr("qamc.cli.terminal._SECONDS_BETWEEN_LINES", 3600)

    def run(line, *more):
        with pytest.raises(SystemExit) as stopped:
            main([*line.split(), *map(str, more)])
        return stopped.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def cli_json(cli):
    def run(line, *more):
        status, out, err = cli(line, *more, "--json")
        assert status == 0, err
        return json.loads(out)

    return run


@pytest.fixture
def priced(tmp_path):
    def price(text, **options):
        (tmp_path / "book.csv").write_text(text, encoding="utf-8")
        return qamc.price_book(tmp_path / "book.csv", epsilon=1e6, **options)

    return price


@pytest.fixture
def saved(tmp_path):
    def save(content, name="file.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save
