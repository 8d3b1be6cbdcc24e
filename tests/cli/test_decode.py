import json
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils

import pcert
from tests.support import frames
from tests.support.output import documents
from tools.vectors.chains import Chain

HOSTILE = 'a\x1b[2J\n\u202e"<b'


def round_trip(run, data):
    printed = run("decode", "--format", "json", "-", stdin=data).stdout
    return run("encode", "-", "--out", "-", stdin=printed).stdout_bytes


def test_a_real_message_reads_at_a_glance(run, corpus):
    text = run("decode", corpus / "messages/us_bsm_cert_linkage.oer").stdout
    for words in ("2018-12-05 14:04:57.630798 UTC", "BSM", "United States", "P-256", "implicit"):
        assert words in text
    assert "HashedId8 93430c12b3b0fd68" in text
    assert "verified nothing" in text
    assert len(text.splitlines()) < 25


def test_the_whole_corpus_goes_through_json_and_back(run, corpus, manifest):
    entries = [entry for entry in manifest if entry["file"].endswith(".oer")]
    paths = [corpus / entry["file"] for entry in entries]
    result = run("decode", "--format", "json", *paths)
    found = [(d["source"], d["type"], d.get("hashedId8")) for d in documents(result)]
    assert found == [
        (str(p), e["type"], e["hashed_id8"]) for p, e in zip(paths, entries, strict=True)
    ]
    encoded = run("encode", "-", "--out", "-", stdin=result.stdout).stdout_bytes
    assert encoded == b"".join(path.read_bytes() for path in paths)
    for document, entry in zip(documents(result), entries, strict=True):
        if "inner" in entry:
            assert f'"{entry["inner"]["choice"].split(".")[-1]}"' in json.dumps(
                document["nested"][0]
            )


@pytest.mark.parametrize(
    ("form", "mark"), [("text", "verified"), ("explain", "offset"), ("xer", "</"), ("asn1", "::=")]
)
def test_every_format_shows_the_whole_corpus_and_every_message(
    run, corpus, issued, issued_rsa, form, mark
):
    folders = [corpus / name for name in ("certs", "messages", "crl", "scms", "captures")]
    result = run("decode", "--format", form, *folders, issued / "messages", issued_rsa / "messages")
    assert mark in result.stdout


def test_xer_is_xml(run, pseudonym):
    tree = ElementTree.fromstring(run("decode", "--format", "xer", pseudonym).stdout)
    assert tree.find("toBeSigned/validityPeriod/duration/hours").text == "169"


def test_unknown_extensions_survive_json(run):
    data = Chain().resigned(**{"#6": b"\x2a", "...": 9, "region": ("#9", b"\x01")})
    assert round_trip(run, data) == data
    assert "#6" in run("decode", "-", stdin=data).stdout
    assert "unknown extension" in run("decode", "--format", "xer", "-", stdin=data, status=3).stderr


def test_non_canonical_input_is_shown_with_a_warning(run, pseudonym):
    data = b"\x03\x80\x81\x01\xaa"
    result = run("decode", "-", stdin=data)
    assert "unsecuredData aa" in result.stdout
    assert "at byte 2, in Ieee1609Dot2Data.content.unsecuredData: not canonical" in result.stderr
    assert round_trip(run, data) == data
    padded = b"\x81" + pseudonym.read_bytes()[1:]
    assert "padding bits" in run("decode", "-", stdin=padded).stderr


@pytest.mark.parametrize("form", ["text", "json", "explain", "xer", "asn1"])
def test_text_from_a_file_stays_text(run, here, form):
    (here / "a\x1bb.oer").write_bytes(Chain(leaf={"id": HOSTILE}).leaf.certificate.encoded)
    output = run("decode", "--format", form, here).output
    assert "[2J" in output
    assert all(line.isprintable() and not line.startswith("\\u202e") for line in output.split("\n"))


def test_an_old_crl_payload_does_not_hide_its_envelope(run):
    chain = Chain()
    old = (
        bytes.fromhex("01 0001 0102030405060708 00000001 00000002 00 80 00 00000000 0101")
        + b"\x7f" * 13
    )
    result = run("decode", "-", stdin=pcert.sign(old, chain.root, psid=256, generation_time=None))
    assert chain.root.certificate.hashed_id8.hex() in result.stdout
    assert "not a readable CrlContents" in result.stdout
    assert "truncated" in result.stderr


def test_a_message_of_another_kind_than_the_type_is_flagged(run, issued):
    assert (
        "but RaEeCertAckSpdu is"
        in run("decode", "--type", "RaEeCertAckSpdu", "-", stdin=b"\x03\x80\x01\xaa").stderr
    )
    assert not run(
        "decode", "--type", "raeecertackspdu", issued / "messages/04-ra-ee-ack.oer"
    ).stderr
    assert "did you mean" in run("decode", "--type", "Certficate", "-", status=2).stderr


def test_explain_accounts_for_every_byte_of_a_nested_message(run, issued):
    path = issued / "messages/02-eca-ee-response.oer"
    rows = run("decode", "--format", "explain", path).stdout.splitlines()[2:-2]
    shown = b""
    for row in rows:
        assert int(row[:6]) == len(shown)
        shown += bytes.fromhex(row[8:31])
    assert shown == path.read_bytes()
    assert any("ecaEeCertResponse.requestHash" in row for row in rows)


def test_explain_points_at_the_byte_where_it_stopped(run, pseudonym):
    data = bytearray(pseudonym.read_bytes())
    data[35] = 0x8F
    lines = run(
        "decode", "--format", "explain", "-", stdin=bytes(data), status=3
    ).stdout.splitlines()
    assert "validityPeriod.start" in lines[-3]
    assert lines[-2].startswith("    35  8f")
    assert lines[-1].startswith(
        "        ^^ stopped at byte 35, in Certificate.toBeSigned.validityPeriod"
    )


def test_the_signing_input_ends_in_the_digest_that_was_signed(run, issued, pseudonym):
    assert "--chain" in run("decode", "--signing-input", pseudonym).stdout
    result = run(
        "decode", "--signing-input", "--format", "json", "--chain", issued / "pki", pseudonym
    )
    digest = bytes.fromhex(documents(result)[0]["signingInput"]["H(H(data) || H(signer))"])
    data, aca = pseudonym.read_bytes(), (issued / "pki/aca.oer").read_bytes()
    signature = utils.encode_dss_signature(
        int.from_bytes(data[-64:-32]), int.from_bytes(data[-32:])
    )
    scheme = ec.ECDSA(utils.Prehashed(hashes.SHA256()))
    assert pcert.Certificate.from_bytes(aca).public_key().verify(signature, digest, scheme) is None


def test_one_bad_file_does_not_stop_the_rest(run, here, pseudonym):
    result = run("decode", "--format", "json", "missing.oer", pseudonym, status=3)
    assert len(documents(result)) == 1
    assert "missing.oer: cannot read it: No such file" in result.stderr


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (
            lambda d: d["value"]["content"].update(unsecuredData="f"),
            "content.unsecuredData: expected a string of hex",
        ),
        (lambda d: d["value"].update(protocolVersoin=3), "did you mean 'protocolVersion'"),
        (lambda d: d["value"].update(protocolVersion=2), "must be 3"),
        (lambda d: d["nested"][0].update(value={}), '"nested" differs'),
        (lambda d: d.update(nonCanonical="038000"), '"nonCanonical" is not'),
        (lambda d: d.update(extensions={"nowhere": {}}), "which the value lacks"),
        (lambda d: d.pop("type"), '"type" and "value"'),
    ],
)
def test_encode_names_what_is_wrong_and_writes_nothing(run, here, edit, words):
    (document,) = documents(
        run("decode", "--format", "json", "-", stdin=bytes.fromhex("038003038000"))
    )
    edit(document)
    assert words in run("encode", "-", "--out", "x", stdin=json.dumps(document), status=3).stderr
    assert not list(here.iterdir())


def test_encode_reads_json_as_people_save_it(run, pseudonym):
    (document,) = documents(run("decode", "--format", "json", pseudonym))
    document["value"]["version"] = 3.0
    text = json.dumps([document], indent=2).replace("\n", "\r\n")
    for data in (text.encode("utf-16"), text.encode("utf-8-sig"), f"```json\n{text}\n```".encode()):
        assert run("encode", "-", "--out", "-", stdin=data).stdout_bytes == pseudonym.read_bytes()


def test_a_closed_pipe_ends_it_quietly(tmp_path):
    frame = frames.ethernet(frames.WSMP, frames.wsmp(Chain().message()))
    (tmp_path / "long.pcap").write_bytes(frames.pcap(frames.ETHERNET, [frame] * 500))
    command = [sys.executable, "-m", "pcert", "decode", tmp_path / "long.pcap"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.parametrize("form", ["TEXT", "Json", "explain", "html"])
def test_the_deepest_nesting_that_is_allowed_is_shown(run, form):
    data = b"\x03\x80\x01\xaa"
    for _ in range(9):
        data = b"\x03\x81\x00\x40" * 15 + data + (b"\x00\x01\x20\x82\x80\x80" + bytes(64)) * 15
        data = b"\x03\x80\x82" + len(data).to_bytes(2) + data
    assert "signedData" in run("decode", "--format", form, "-", stdin=data).stdout


def test_a_capture_reads_as_its_messages_do_one_by_one(run, here):
    chain = Chain()
    other = chain.issue(replace(chain.leaf_builder, id="other"), chain.ca)
    messages = [chain.message(), chain.message(other), b"\x03\x80\x81\x01\xaa"]
    alone = [run("decode", "-", stdin=data).stdout.split("\n\n")[0][1:] for data in messages]
    packets = [frames.ethernet(frames.WSMP, frames.wsmp(data)) for data in messages] * 150
    (here / "long.pcap").write_bytes(frames.pcap(frames.ETHERNET, packets))
    result = run("decode", "long.pcap")
    expected = [f"long.pcap#{number + 1}{alone[number % 3]}" for number in range(450)]
    assert result.stdout.split("\n\n")[:-1] == expected
    assert result.stderr.count("not canonical") == 2
    assert "149 more time(s)" in result.stderr


def test_explain_shows_how_far_a_broken_payload_was_read(run):
    data = pcert.sign(b"\x01\x00\x07\x01\x02", Chain().root, psid=256, generation_time=None)
    text = run("decode", "--format", "explain", "-", stdin=data).stdout
    assert "unsecuredData.crlSeries: 7" in text
    assert "^^ stopped at byte 10, in content.signedData" in text
    assert "headerInfo.psid: 256" in text
