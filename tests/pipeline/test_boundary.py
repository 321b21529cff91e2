import gc

import pytest

from qamc.pipeline.boundary import one_thread


def test_full_collections_are_put_off_only_until_the_call_ends():
    before = gc.get_threshold()
    with pytest.raises(KeyError), one_thread():
        during = gc.get_threshold()
        raise KeyError
    assert during[:2] == before[:2] and during[2] > before[2]
    assert gc.get_threshold() == before
