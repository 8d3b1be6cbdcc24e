import gzip
from datetime import UTC, datetime

import pytest

from pcert._errors import ArgumentError, InputError
from pcert._inputs.loader import load
from tests.support import frames


def test_a_path_a_folder_and_bytes_give_the_same_objects(tmp_path, signed, signer):
    path = tmp_path / "two.gz"
    path.write_bytes(gzip.compress(f"{signer.hex()}\n{signed.hex()}\n".encode()))
    expected = [("Certificate", signer), ("Ieee1609Dot2Data", signed)]
    for source in (path, str(path), tmp_path, path.read_bytes(), bytearray(path.read_bytes())):
        assert [(item.type, item.data) for item in load(source)] == expected
    assert [item.source for item in load(path)] == [f"{path}#1", f"{path}#2"]


def test_a_frame_has_its_time_and_a_search_is_told(signed):
    record = frames.pcap_record(frames.ethernet(frames.WSMP, frames.wsmp(signed)), 10**15)
    (framed,) = load(frames.pcap(frames.ETHERNET, []) + record)
    assert (framed.captured, framed.searched) == (datetime.fromtimestamp(10**9, UTC), False)
    (found,) = load(b"\xff" + signed)
    assert (found.source, found.captured, found.searched) == ("<bytes>@1", None, True)


def test_a_type_can_be_named():
    (item,) = load(b"\x01" * 8, type="HashedId8")
    assert (item.type, item.data) == ("HashedId8", b"\x01" * 8)


def test_what_cannot_be_read_is_raised_or_handed_over(signed, tmp_path):
    log = f"{signed.hex()[:-2]}\n{signed.hex()}\n".encode()
    with pytest.raises(InputError, match=r"<bytes>:1: .*truncated"):
        list(load(log))
    with pytest.raises(InputError, match="missing: cannot read it"):
        list(load(tmp_path / "missing"))
    errors = []
    assert [item.data for item in load(log, on_error=errors.append)] == [signed]
    assert len(errors) == 1


@pytest.mark.parametrize("source", [None, 3, ["a.oer"]])
def test_a_wrong_argument_is_named_at_once(source):
    with pytest.raises(ArgumentError, match="source must be"):
        load(source)
