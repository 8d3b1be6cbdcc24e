"""What saves time in typed objects changes nothing else."""

import gc
from contextlib import suppress

from pcert._typed.garbage import rare_collections


def test_the_collector_gets_its_settings_back():
    before = gc.get_threshold()
    with suppress(KeyError), rare_collections():
        with rare_collections():
            pass
        assert gc.get_threshold()[0] > before[0]
        raise KeyError
    assert gc.get_threshold() == before
