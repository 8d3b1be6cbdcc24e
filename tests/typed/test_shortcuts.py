"""What saves time in typed objects changes nothing else."""

import gc
from contextlib import suppress

import pytest

import pcert
from pcert import scms
from pcert._typed import draft
from pcert._typed.garbage import rare_collections
from tests.support.world import NOW

ACK = scms.RaEeCertAck(generation_time=NOW, request_hash=bytes(8), first_i=3, next_dl_time=NOW)


@pytest.mark.parametrize("first_i", [None, 0, 7])
def test_a_draft_is_what_replace_makes(first_i):
    drafted = draft(ACK, first_i=first_i)
    assert (drafted, drafted.first_i) == (ACK.replace(first_i=first_i), first_i)
    assert ACK.first_i == 3


def test_a_draft_out_of_range_is_refused_when_it_is_written():
    drafted = draft(ACK, first_i=65536)
    with pytest.raises(pcert.EncodeError, match="firstI"):
        drafted.to_pdu()


def test_the_collector_gets_its_settings_back():
    before = gc.get_threshold()
    with suppress(KeyError), rare_collections():
        with rare_collections():
            pass
        assert gc.get_threshold()[0] > before[0]
        raise KeyError
    assert gc.get_threshold() == before
