from contextlib import closing

import pytest

from tests.support.world import World


@pytest.fixture
def world():
    with closing(World(compact=True)) as made:
        yield made
