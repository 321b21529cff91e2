import pytest

from qamc import studies
from tests.support.studies import LONG, settled


@pytest.fixture(scope="module")
def long_study(tmp_path_factory):
    spec = tmp_path_factory.mktemp("study") / "spec.toml"
    spec.write_text(LONG)
    return spec, settled(studies.run(spec, workers=1))
