"""What a real SCMS's pseudonyms, CRLs and messages settle, where the sources disagree."""

import json
from datetime import UTC, datetime

import pytest

import pcert
from pcert._crypto import aes, linkage
from pcert._dot2dot1.roles import read_role
from pcert._scms.directory import Schedule, period_starting

AT = datetime(2023, 3, 1, 12, tzinfo=UTC)


@pytest.fixture(scope="module")
def read(corpus):
    return lambda name: (corpus / "bluetech" / name).read_bytes()


@pytest.fixture(scope="module")
def pki(read):
    names = "root", "ica", "aca", "crlg"
    return {name: pcert.Certificate.from_bytes(read(f"{name}.oer")) for name in names}


@pytest.fixture(scope="module")
def pseudonyms(read):
    """With the j of each: a whole period, and the first of the next."""
    listed = {entry["file"]: entry["expected"] for entry in json.loads(read("manifest.json"))}
    download = listed["c4e1f7bd5034f181_1A9.zip"]["certificates"]
    found = [(entry["j"], bytes.fromhex(entry["certificate"])) for entry in download]
    found.append((0, read("pseudonym_1AA_0.oer")))
    return [(j, pcert.Certificate.from_bytes(data)) for j, data in found]


def verifier(pki, **options):
    return pcert.Verifier(trust=[pki["root"]], chain=pki.values(), **options)


@pytest.mark.parametrize(("name", "matches"), [("camp", 21), ("low-order", 0)])
def test_only_camps_layout_gives_the_linkage_values(read, pseudonyms, name, matches):
    listing = pcert.Crl.from_bytes(read("linked_crl.oer")).contents.listing
    (entry,), layout = listing.individuals, linkage.LinkageLayout(name)

    def value(i, j):
        shares = []
        for la_id, first in zip(entry.la_ids, entry.seeds, strict=True):
            seed = linkage.advance(la_id, first, i - listing.i_rev, layout)
            shares += linkage.prelinkage_values(la_id, seed, [j], layout)
        return aes.xor(*shares)

    assert sum(value(c.id.i, j) == c.id.value for j, c in pseudonyms) == matches


def test_a_start_two_seconds_early_counts_to_its_period(pseudonyms):
    for _, pseudonym in pseudonyms:
        assert Schedule().start_of(pseudonym.id.i) - pseudonym.validity.start == 2
        assert period_starting(Schedule(), pseudonym.validity.start) == pseudonym.id.i


def test_a_role_of_version_1_is_read(pki):
    (permission,) = pki["aca"].app_permissions
    assert read_role(permission) == ("aca", {"version": 1})


@pytest.mark.parametrize(
    ("signer", "crl"), [("pseudonym_cert_1A9", "linked_crl.oer"), ("app_cert", "hash_crl.oer")]
)
def test_messages_are_valid_until_an_irregular_crl_lists_their_signer(read, pki, signer, crl):
    message, trusting = read(f"{signer}_spdu.oer"), verifier(pki)
    trusting.verify(message, at=AT)
    trusting.verify(read(f"{signer}_digest_spdu.oer"), at=AT)
    report = verifier(pki, crls=[read(crl)]).check(message, at=AT)
    assert report.verdict is pcert.Verdict.UNDECIDED
    assert [finding.rule for finding in report.findings] == ["crl-trust"]
