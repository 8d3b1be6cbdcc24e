import pytest

from pcert._dot2.permissions import BitmapRange, Permission, PsidRange
from pcert._etsi.ssp import bits_beyond, range_words, ssp_words


def bits(text):
    return BitmapRange(*map(bytes.fromhex, text.split("/")))


@pytest.mark.parametrize(
    ("psid", "ssp", "words"),
    [
        (36, "010000", []),
        (36, "018204", ["tolling zone", "emergency", "speed limit"]),
        (36, "010003", ["bits 03 of byte 2"]),
        (36, "020003", ["two-wheeler", "cyclist"]),
        (37, "01018001", ["people on the road", "wrong way", "dangerous situation"]),
        (37, "0200000010", ["level crossing"]),
        (137, "0120", ["maneuver assistance"]),
        (138, "0140", ["road geometry"]),
        (139, "01b2a7330101", ["provider 10035 in FR", "ITIS codes", "road surface"]),
        (139, "0100000080", ["provider 0 in country 0", "Vienna Convention signs"]),
        (139, "01b2", []),
        (140, "02802008", ["signal request", "police", "OCIT"]),
        (622, "01", []),
        (623, "01c0", ["enrolment requests", "authorization requests"]),
        (624, "01c8", ["TLM entries", "root entries", "DC entries"]),
        (36, "03ffff", None),
        (36, "", None),
        (140, "01ffffe0", None),
        (32, "01ff", None),
    ],
)
def test_an_ssp_in_words(psid, ssp, words):
    assert ssp_words(psid, bytes.fromhex(ssp)) == words


@pytest.mark.parametrize(
    ("psid", "granted", "words"),
    [
        (138, "0100/ff3f", ["intersection geometry", "road geometry"]),
        (138, "0180/ffff", ["intersection geometry (required)"]),
        (139, "010000000020/ff000000ffdf", ["any provider", "text"]),
        (139, "019400000000/ffffc000ffff", ["any provider in DE"]),
        (139, "01c040010000/ffffffffffff", ["provider 1 in AT"]),
        (138, "09c0/ff3f", None),
    ],
)
def test_a_range_in_words(psid, granted, words):
    assert range_words(psid, bits(granted)) == words


@pytest.mark.parametrize(
    ("psid", "claimed", "granted", "words"),
    [
        (36, "018000", "01fffc/ff0003", []),
        (36, "018204", "018000/ff7fff", ["emergency", "speed limit"]),
        (36, "020001", "01fffc/ff0003", ["version 2", "cyclist"]),
        (36, "01fffc/ff0003", "01fdfc/ff0203", ["emergency"]),
        (36, "01fffc/000003", "01fffc/ff0003", ["other versions"]),
        (36, "01fffc00", "01fffc/ff0003", ["a length of 4 and not 3 bytes"]),
        (36, "01ff", "01fffc/ff0003", ["a length of 2 and not 3 bytes"]),
        (623, "0180", "01c0/ffff", ["the lack of authorization requests"]),
        (139, "01c040010000", "019400000000/ffffc0000000", ["provider 1 in AT"]),
        (999, "0181", "0100/ffff", ["bits 81 of byte 1"]),
    ],
)
def test_the_bits_beyond_a_range_are_named(psid, claimed, granted, words):
    if "/" in claimed:
        claim = PsidRange(psid, bits(claimed))
    else:
        claim = Permission(psid, bytes.fromhex(claimed), bitmap=True)
    assert bits_beyond(claim, PsidRange(psid, bits(granted))) == words


def test_only_bitmaps_have_bits_to_name():
    assert bits_beyond(Permission(36, b"\x01\xff\xff"), PsidRange(36, bits("010000/ffffff"))) == []
    assert (
        bits_beyond(Permission(36, b"\x01\xff\xff", bitmap=True), PsidRange(36, (b"\x01",))) == []
    )
