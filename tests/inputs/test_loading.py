"""What every verb says of its input, and what it takes as a trust anchor."""

import base64
import json
import shutil

import pytest

from pcert._cli import list_loading, loading
from pcert._dot2dot1.archive import write_zip
from pcert._errors import InputError
from pcert._inputs.items import SPDU, ZIP
from tests.support import frames


def test_a_repeated_error_is_counted_for_each_file(run, here):
    legacy = frames.ethernet(frames.GEONETWORKING, frames.geonetworking(b"\x02" + bytes(40)))
    for name in "ab":
        (here / name).write_bytes(frames.pcap(frames.ETHERNET, [legacy] * 50))
    lines = run("lint", "a", "b", status=3).stderr.splitlines()
    assert [line.split(": it is")[0] for line in lines if "pre-ASN.1" in line] == [
        "error: a#1",
        "error: b#1",
        "a: 49 more time(s)",
        "b: 49 more time(s)",
    ]


def test_a_search_is_told(run, signed):
    said = run("decode", "-", stdin=bytes(7) + signed).stderr
    assert "-: found 1 object(s) by search, and passed over 7 other byte(s)" in said


def test_a_certificate_in_a_log_is_no_anchor(here, issued, signer, capsys):
    shutil.copy(issued / "pki" / "root.oer", here)
    (here / "radio.bin").write_bytes(bytes(9) + signer)
    (here / "field.json").write_text(json.dumps({"root": signer.hex()}))
    (root,) = loading.certificates(["."], bare=True)
    assert root.encoded == (here / "root.oer").read_bytes()
    assert capsys.readouterr().err.count("is not trusted") == 2
    with pytest.raises(InputError, match="is not trusted"):
        loading.certificates(["radio.bin"], bare=True)
    assert [c.encoded for c in loading.certificates(["field.json"], bare=True)] == [signer]
    assert [c.encoded for c in loading.certificates(["radio.bin"])] == [signer]


def test_answers_are_whole_zips_and_messages(here, signed, signer):
    archive = write_zip([("1_0", signed)])
    for name, data in {"a": base64.b64encode(archive), "b": signed, "c": signer}.items():
        (here / name).write_bytes(data)
    first, second, third = loading.answers(["."])
    assert (first.type_name, first.data, second.type_name) == (ZIP, archive, SPDU)
    assert "expected a message or a zip" in str(third.error)


def test_no_crl_is_passed_over(here, chain):
    crl = chain.crl()
    (here / "padded").write_bytes(bytes(3) + crl)
    (here / "marred").write_bytes(crl + bytes(len(crl)))
    assert list_loading.crls(["padded"]) == [crl]
    with pytest.raises(InputError, match="may be a damaged list"):
        list_loading.crls(["marred"])


@pytest.mark.parametrize("line", ["root: {}", "09:00:01 INFO cert={}", "root,{}", 'ROOT="{}";'])
def test_a_certificate_that_ends_a_line_is_an_anchor_in_a_folder_too(here, signer, line):
    (here / "anchors.txt").write_text(line.format(signer.hex()) + "\n")
    (here / "radio.log").write_text(f"rx {signer.hex()} rssi=-70\nrx 00ff{signer.hex()}\n")
    assert [c.encoded for c in loading.certificates(["."], bare=True)] == [signer]
    (here / "anchors.txt").unlink()
    with pytest.raises(InputError, match="holds no certificate"):
        loading.certificates(["."], bare=True)
