from contextlib import closing

import pytest

from tests.support.european import Europe


@pytest.fixture
def europe():
    with closing(Europe()) as made:
        yield made


@pytest.fixture
def credential(europe):
    return europe.enrolled()
