import io
import zipfile

import pytest

import pcert
from pcert._dot2dot1 import download
from pcert._dot2dot1.archive import read_zip, write_zip


@pytest.mark.parametrize(
    "name", ["../1_0", "/etc/passwd", "a/1_0", "a\\1_0", ".hidden", "1_0\x1b[2J", "C:1"]
)
def test_a_name_that_is_a_path_is_refused(name):
    with pytest.raises(pcert.PcertError, match="must be flat") as caught:
        read_zip(write_zip([(name, b"")]))
    assert str(caught.value).isprintable()


def test_a_size_beyond_the_limit_is_refused():
    with pytest.raises(pcert.PcertError, match="limit of 1048576"):
        read_zip(write_zip([("1_0", bytes(2**20 + 1))]))


def test_a_false_size_does_not_get_past_the_limit():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("1_0", bytes(2**21))
    lying = buffer.getvalue().replace((2**21).to_bytes(4, "little"), (9).to_bytes(4, "little"))
    with pytest.raises(pcert.PcertError, match="damaged"):
        read_zip(lying)


def test_names_are_read_in_either_case():
    contents = download.unpack(write_zip([("26f.info", b"i"), ("26F_a", b"r"), ("26f_B", b"s")]))
    assert (contents.i, contents.responses) == (0x26F, {10: b"r", 11: b"s"})
    assert download.parse_name("00112233445566aA-26f.zip") == (
        bytes.fromhex("00112233445566aa"),
        0x26F,
        False,
    )


@pytest.mark.parametrize(
    "names", [["1_0", "1_1"], ["1.info"], ["1.info", "2_0"], ["1.info", "1_0", "1_00"]]
)
def test_a_download_of_another_shape_is_refused(names):
    with pytest.raises(pcert.PcertError):
        download.unpack(write_zip((name, b"") for name in names))
