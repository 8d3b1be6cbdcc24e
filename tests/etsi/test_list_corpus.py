"""Real lists, and those of other implementations, against what their manifests say."""

import json
from collections import Counter
from datetime import datetime
from hashlib import sha384

import pytest

import pcert
from pcert._crypto.aes import ccm_decrypt
from pcert._dot2.messages import SignedMessage
from pcert._dot2dot1.elector_lists import MultiSignedCtl
from pcert._etsi.lists import CaRevocationList, TrustListEntry, list_in
from pcert._inputs.objects.payloads import payloads

PLAIN_NAMES = {
    "validationRequest": "authorizationValidationRequest",
    "validationResponse": "authorizationValidationResponse",
}


def described(corpus, folder):
    for entry in json.loads((corpus / folder / "manifest.json").read_text()):
        if entry["file"].endswith(".oer"):
            yield entry, (corpus / folder / entry["file"]).read_bytes()


def time(text):
    return datetime.fromisoformat(text)


def certificate(data):
    return pcert.Certificate.from_bytes(data, strict=False)


def opened(data, type_name="Ieee1609Dot2Data"):
    """The payloads of an object, once it and each of them has encoded to its own bytes."""
    value = pcert.decode(data, type_name)
    assert pcert.encode(value, type_name) == data
    found = list(payloads(value))
    for payload in found:
        assert not payload.problems
        assert pcert.encode(payload.value, payload.type_name) == payload.data
    return found


@pytest.fixture(scope="module")
def etsi(corpus):
    return list(described(corpus, "etsi"))


@pytest.fixture(scope="module")
def known(etsi):
    return [certificate(data) for entry, data in etsi if entry["type"] == "Certificate"]


def test_every_certificate_matches(etsi, known):
    verifier = pcert.Verifier(chain=known)
    for entry, data in etsi:
        opened(data, entry["type"])
        if entry["type"] == "Certificate":
            read = certificate(data)
            assert read.hashed_id8.hex() == entry["hashed_id8"]
            assert (read.issuer_id.hex() if read.issuer_id else "self") == entry["issuer"]
            validity = read.validity.not_before, read.validity.not_after
            assert validity == (time(entry["start"]), time(entry["end"]))
            assert verifier.check_signature(read).valid == bool(entry["signature_valid"])
    assert len(known) > 20


def test_every_message_opens_and_matches(etsi, known):
    verifier, count = pcert.Verifier(chain=known), 0
    for entry, data in etsi:
        if "psid" not in entry:
            continue
        if "aes_key" in entry:
            sealed = pcert.decode(data, entry["type"])["content"][1]["ciphertext"][1]
            key = bytes.fromhex(entry["aes_key"])
            data = ccm_decrypt(key, sealed["nonce"], sealed["ccmCiphertext"])
            name = opened(data)[0].value["content"][0]
            assert name == PLAIN_NAMES.get(entry["content"], entry["content"])
        message = SignedMessage.from_bytes(data)
        assert message.psid == entry["psid"]
        assert message.generation_time.replace(microsecond=0) == time(entry["generated"])
        if entry["signer"] != "self":
            report = verifier.check_signature(data)
            assert report.valid
            assert report.chain[0].hashed_id8.hex() == entry["signer_hashed_id8"]
        if "its_id" in entry:
            assert opened(data)[1].value["itsId"].hex() == entry["its_id"]
        count += 1
    assert count > 12


def in_words(command):
    if not isinstance(command, TrustListEntry):
        return f"delete cert {command.hex()}"
    listed = command.certificate
    return f"add {command.kind} {listed.hashed_id8.hex() if listed else command.url}"


def test_every_list_matches(etsi):
    lists = [(e, list_in(SignedMessage.from_bytes(d))) for e, d in etsi if "next_update" in e]
    assert len(lists) >= 7
    for entry, read in lists:
        assert read.next_update == time(entry["next_update"])
        if isinstance(read, CaRevocationList):
            assert sorted(listed.hex() for listed in read.revoked) == entry["revoked"]
            continue
        assert (read.full, read.sequence) == (entry["full"], entry["sequence"])
        if "commands" in entry:
            assert list(map(in_words, read.commands)) == entry["commands"]
            continue
        assert Counter(listed.kind for listed in read.entries) == entry["counts"]
        for listed, stated in zip(
            read.entries, entry.get("entries", ()), strict="entries" in entry
        ):
            assert in_words(listed).split()[1:] == [
                stated["type"],
                stated.get("hashed_id8") or stated["url"],
            ]
            assert listed.url == stated.get("url")
            assert [served.hex() for served in listed.serves] == stated.get("serves", [])
            old = listed.successor_to
            assert (old and old.hashed_id8.hex()) == stated.get("successor_to")


def test_a_real_message_verifies_against_the_eus_lists(corpus):
    def read(name):
        return (corpus / "etsi" / f"{name}.oer").read_bytes()

    tlm = certificate(read("certs/tlm_eu_l0_2021"))
    verifier = pcert.Verifier(
        trust=[tlm],
        chain=[certificate(read("certs/aa_fr_l0"))],
        trust_lists=[read("lists/ectl_eu_l0_18"), read("lists/ectl_eu_l0_17")],
    )
    report = verifier.verify(read("messages/cam_fr_l0"), at=time("2024-05-23T16:00Z"))
    assert (report.chain[-1], [one.sequence for one in report.trust_lists]) == (tlm, [18])
    assert verifier.check(read("certs/tlm_eu_l0_2024"), at=time("2024-05-23T16:00Z")).valid
    late = verifier.check(read("messages/cam_fr_l0"), at=time("2024-07-14T00:00Z"))
    assert [finding.rule for finding in late.findings] == ["trust-list-current"]


def test_the_elector_lists_match_and_give_no_trust(corpus):
    for entry, data in described(corpus, "ctl"):
        opened(data)
        expected = entry["expected"]
        if "elector_sha384" in expected:
            (elector,) = SignedMessage.from_bytes(data).signer
            assert sha384(elector.encoded).hexdigest() == expected["elector_sha384"]
            continue
        ctl = MultiSignedCtl.from_message(data)
        contents = ctl.contents
        assert ctl.to_message() == data
        assert contents.series_id.hex() == expected["series"]
        assert contents.sequence_number == expected["sequence"]
        assert sha384(ctl.tbs_ctl).hexdigest() == expected["tbs_ctl_sha384"]
        assert [listed.hex() for listed in contents.elector_approve] == expected["elector_approve"]
        assert [listed.hex() for listed in contents.root_ca_approve] == expected["root_approve"]

        alone = [pcert.Verifier().check_signature(signature) for signature in ctl.signatures]
        holding = [report.valid or "producer mistake" in report.reason for report in alone]
        assert holding == expected["signatures_verify"]

        electors = [signature.signer[0] for signature in ctl.signatures]
        report = pcert.Verifier(trust=electors, quorum=1).check(data, at=contents.effective_date)
        assert "trust-list-quorum" in [finding.rule for finding in report.findings]
        departures = "producer mistake", "hashId says sha256", "uncompressed key"
        named = [f for f in report.findings if all(words in f.detail for words in departures)]
        assert len(named) == (3 if all(holding) else 0)
