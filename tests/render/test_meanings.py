import pytest

import pcert
from pcert._dot2.time import format_time64
from pcert._oer.schema import Reference
from pcert._render.meanings import meaning
from pcert._render.psids import format_psid


def shown(run, form, type_name, value):
    data = pcert.encode(value, type_name)
    return run("decode", "--format", form, "--type", type_name, "-", stdin=data).stdout


@pytest.mark.parametrize("form", ["text", "explain"])
def test_permission_bits_are_put_into_words(run, form):
    permission = {"psid": 36, "ssp": ("bitmapSsp", b"\x01\x82\x00")}
    assert "tolling zone, emergency" in shown(run, form, "PsidSsp", permission)
    bits = {"sspValue": b"\x01\x00", "sspBitmask": b"\xff\x7f"}
    granted = {"psid": 138, "sspRange": ("bitmapSspRange", bits)}
    assert "intersection geometry\n" in shown(run, form, "PsidSspRange", granted)


@pytest.mark.parametrize("form", ["text", "explain"])
def test_an_unknown_version_stays_hex(run, form):
    text = shown(run, form, "PsidSsp", {"psid": 36, "ssp": ("bitmapSsp", b"\x09\x82\x00")})
    assert "098200" in text
    assert "allows" not in text


def test_a_lone_range_keeps_its_words(run):
    bits = {"sspValue": b"\x01\xc0", "sspBitmask": b"\xff\x3f"}
    ranges = [{"psid": 623, "sspRange": ("bitmapSspRange", bits)}]
    text = shown(run, "text", "PsidGroupPermissions", {"subjectPermissions": ("explicit", ranges)})
    assert "1 listed; chain length 1" in text
    assert "allows  enrolment requests, authorization requests" in text


@pytest.mark.parametrize(
    ("code", "words"), [(4096, "0.0 m"), (1, "-409.5 m"), (65535, "6143.9 m"), (0, "unknown")]
)
def test_elevation_is_in_metres(code, words):
    place = {"latitude": 0, "longitude": 0, "elevation": code}
    assert meaning(Reference("ThreeDLocation"), place).endswith(f"elevation {words}")
    assert meaning(Reference("Elevation"), code) == words


@pytest.mark.parametrize(
    ("psid", "name"), [(638, "VAM"), (144, "SDSM"), (0x204095, "SSM"), (0x204096, "SRM")]
)
def test_psids_have_names(psid, name):
    assert f" {name}, " in format_psid(psid)


@pytest.mark.parametrize("time64", [0, 1, 410_313_604_500_000, 2**32 * 10**6 + 5, 2**64 - 1])
def test_a_time_reads_as_it_does_in_a_finding(time64):
    assert meaning(Reference("Time64"), time64) == format_time64(time64)
