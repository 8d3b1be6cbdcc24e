"""What other implementations made, against the corpus's manifest."""

from datetime import UTC, datetime

import pytest

import pcert
from pcert._dot2.keys import as_point
from pcert._inputs.sources import read_items


def certificate(path):
    return pcert.Certificate.from_bytes(path.read_bytes(), strict=False)


@pytest.fixture(scope="module")
def objects(manifest):
    found = [entry for entry in manifest if entry["file"].endswith(".oer")]
    assert len(found) == 93
    return found


@pytest.fixture
def verifier(corpus):
    return pcert.Verifier(chain=map(certificate, (corpus / "certs").iterdir()))


def test_every_object_is_recognised_and_encodes_to_the_same_bytes(corpus, objects):
    for entry in objects:
        (item,) = read_items([str(corpus / entry["file"])])
        assert (item.type_name, item.error) == (entry["type"], None)
        assert pcert.encode(pcert.decode(item.data, entry["type"]), entry["type"]) == item.data


def test_certificates_have_the_stated_identifier_and_start(corpus, objects):
    for entry in (entry for entry in objects if entry["type"] == "Certificate"):
        read = certificate(corpus / entry["file"])
        assert read.hashed_id8.hex() == entry["hashed_id8"], entry["file"]
        assert read.validity.start == entry["validity_start"]
        assert (read.canonical == read.encoded) == entry["canonicalised_form_equals_file"]


def test_only_three_certificates_break_a_rule_of_their_type(corpus):
    refused = set()
    for path in (corpus / "certs").iterdir():
        try:
            pcert.Certificate.from_bytes(path.read_bytes())
        except pcert.ConstraintError:
            refused.add(path.stem.removeprefix("openscms_"))
    assert refused == {"elector1", "elector_p384_tag", "unittest_eca2"}


def test_every_stated_signature_is_matched(corpus, objects, verifier):
    stated = [entry for entry in objects if entry["signature_valid"] is not None]
    assert {entry["signature_valid"] for entry in stated} == {True, False}
    for entry in stated:
        report = verifier.check_signature((corpus / entry["file"]).read_bytes())
        assert report.valid == entry["signature_valid"], (entry["file"], report.reason)


def test_what_cannot_be_checked_is_never_valid(corpus, objects):
    for entry in (entry for entry in objects if entry["signature_valid"] is None):
        fresh = pcert.Verifier(chain=map(certificate, (corpus / "certs").iterdir()))
        assert not fresh.check_signature((corpus / entry["file"]).read_bytes()), entry["file"]


def test_each_producer_mistake_fails_and_is_named(corpus, objects, verifier):
    mistaken = [entry for entry in objects if "verifies_only_as" in entry]
    assert len(mistaken) == 7
    for entry in mistaken:
        report = verifier.check_signature((corpus / entry["file"]).read_bytes())
        assert report.verdict is pcert.Verdict.BAD_SIGNATURE
        assert entry["verifies_only_as"] in report.reason


def test_every_captured_frame_verifies(corpus, manifest):
    captures = [entry for entry in manifest if "frames" in entry]
    assert len(captures) == 2
    for entry in captures:
        verifier, items = pcert.Verifier(), read_items([str(corpus / entry["file"])])
        for item, frame in zip(items, entry["frames"], strict=True):
            report = verifier.check_signature(item.data)
            assert (len(item.data), report.valid) == (frame["length"], frame["signature_valid"])
            assert report.chain[0].hashed_id8.hex() == frame["signer_hashed_id8"]


def test_the_iss_message_proves_its_implicit_certificate_up_to_the_root(corpus, manifest):
    names = "us_implicit_app_iss", "us_iss_preprod_pca", "us_iss_preprod_ica", "us_iss_preprod_root"
    leaf, pca, ica, root = (certificate(corpus / f"certs/{name}.oer") for name in names)
    (stated,) = (e["reconstructed_public_key"] for e in manifest if "reconstructed_public_key" in e)
    assert f"{as_point(leaf.public_key(pca)).x:064x}" in stated
    verifier, at = pcert.Verifier(trust=[root], chain=[ica, pca]), pcert.from_time32(451690133)
    assert verifier.check(leaf.encoded, at=at).verdict is pcert.Verdict.UNPROVEN
    verifier.verify((corpus / "messages/us_tim_iss_implicit.oer").read_bytes(), at=at)
    verifier.verify(leaf.encoded, at=at)


def test_an_etsi_chain_passes_every_rule(corpus):
    root, aa, ticket = (
        certificate(corpus / f"certs/etsi_iut_a_{n}.oer") for n in ("rca", "aa", "at")
    )
    at = datetime(2019, 6, 1, tzinfo=UTC)
    assert len(pcert.Verifier(trust=[root], chain=[aa]).verify(ticket.encoded, at=at).chain) == 3


def test_sm2_is_reported_as_unsupported(corpus, verifier):
    report = verifier.check_signature((corpus / "certs/sm2_demo_ica.oer").read_bytes())
    assert report.verdict is pcert.Verdict.UNSUPPORTED_ALGORITHM


@pytest.mark.parametrize(
    ("listed", "crl"),
    [("pseudonym_1A9_0", "linked"), ("pseudonym_1AA_0", "linked"), ("app", "hash")],
)
def test_bluetechs_crls_do_not_count_but_leave_what_they_list_undecided(corpus, listed, crl):
    """They are signed under PSID 35, and the hash CRL has the entries of before 2022."""
    folder = corpus / "bluetech"
    root, *others = (certificate(folder / f"{n}.oer") for n in ("root", "ica", "aca", "crlg"))
    crls, holder = [(folder / f"{crl}_crl.oer").read_bytes()], certificate(folder / f"{listed}.oer")
    verifier = pcert.Verifier(trust=[root], chain=others, crls=crls)
    report = verifier.check(holder, at=holder.validity.not_before)
    assert (report.verdict, " lists its " in report.reason) == (pcert.Verdict.UNDECIDED, True)
