"""Ways in which the holder of a revoked certificate, or a careless user, might get `valid`."""

from dataclasses import replace
from functools import partial
from itertools import combinations, permutations, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pcert
from pcert import Verdict
from pcert._crypto.curves import BRAINPOOL256, BRAINPOOL384, P256, P384
from pcert._crypto.hashing import digest
from pcert._dot2 import keys
from pcert._dot2.revocation_list import signer_permission
from tests.support.verifying import report_on, rules, verifier_of
from tools.vectors.chains import Chain, twin, uncompressed_key
from tools.vectors.list_parties import Parties, add, day
from tools.vectors.seeded import NOW

CURVES = pytest.mark.parametrize(
    "curve", [P256, BRAINPOOL256, P384, BRAINPOOL384], ids=lambda curve: curve.name
)


def crl_signer(chain, name, series=(1, 2), issuer=None):
    """It is itself listed in series 2."""
    rights = [signer_permission(series, is_craca=False)]
    builder = replace(chain.leaf_builder, id=name, crl_series=2, app_permissions=rights)
    return chain.issue(builder, issuer or chain.root)


def with_room_above(curve):
    """A chain whose end entity has an r to which n can be added, where the curve allows any."""
    for number in range(40):
        chain = Chain(curve=curve, leaf={"id": f"leaf {number}"})
        r = int.from_bytes(chain.leaf.certificate.encoded[-2 * curve.size : -curve.size])
        if curve in (P256, P384) or r + curve.order < 256**curve.size:
            return chain
    raise AssertionError("no r left room")


def keyless_rewrites(chain):
    """Every mix of the ways to write the fields that the issuer's signature does not fix."""
    curve, value = chain.curve, pcert.decode(chain.leaf.certificate.encoded, "Certificate")
    algorithm, signature = value["signature"]
    r, s = int.from_bytes(signature["rSig"][1]), int.from_bytes(signature["sSig"])

    def written(*numbers):
        return [n.to_bytes(curve.size) for n in numbers if n < 256**curve.size]

    full = f"uncompressedP{8 * curve.size}"
    r_forms = [
        form
        for x in written(r, r + curve.order, r + curve.prime)
        for form in [("x-only", x), ("compressed-y-1", x), (full, {"x": x, "y": x})]
    ]
    hashes, ca = ("sha256", "sha384"), chain.ca.certificate.canonical
    issuers = [(f"{tag}AndDigest", digest(name, ca)[-8:]) for tag, name in product(hashes, hashes)]
    point, tbs = keys.as_point(chain.leaf.certificate.public_key()), value["toBeSigned"]
    x, y = written(point.x, point.y)
    key = "verificationKey", (tbs["verifyKeyIndicator"][1][0], (full, {"x": x, "y": y}))
    s_forms = written(s, curve.order - s, s + curve.order)
    for r_form, s_form, issuer in product(r_forms, s_forms, issuers):
        changes = {"issuer": issuer, "signature": (algorithm, {"rSig": r_form, "sSig": s_form})}
        yield chain.altered(**changes)
        yield chain.altered(**changes, toBeSigned=tbs | {"verifyKeyIndicator": key})


@CURVES
def test_no_keyless_rewrite_of_a_revoked_certificate_is_valid(curve):
    chain = with_room_above(curve)
    plain, warned = verifier_of(chain), verifier_of(chain, crls=[chain.listing(chain.leaf)])
    accepted = [data for data in keyless_rewrites(chain) if plain.check(data, at=NOW)]
    names = {pcert.Certificate.from_bytes(data).hashed_id8 for data in accepted}
    assert names == {
        c.hashed_id8 for c in (chain.leaf.certificate, twin(chain.leaf.certificate, curve))
    }
    assert {warned.check(data, at=NOW).verdict for data in accepted} == {Verdict.REVOKED}


def test_a_crl_that_lists_the_twin_revokes_the_original():
    chain = Chain()
    mirrored = pcert.Credential(twin(chain.leaf.certificate), chain.leaf.key)
    assert report_on(chain, crls=[chain.listing(mirrored)]).verdict is Verdict.REVOKED


def test_a_revoked_ca_cannot_issue_under_its_twin():
    chain = Chain()
    mirrored = pcert.Credential(twin(chain.ca.certificate), chain.ca.key)
    message = chain.message(chain.issue(chain.leaf_builder, mirrored))
    verifier = verifier_of(chain, chain=[mirrored.certificate], crls=[chain.listing(chain.ca)])
    assert verifier.check(message, at=NOW).verdict is Verdict.REVOKED


def test_a_message_cannot_name_a_384_bit_signer_by_sha256():
    chain = Chain(curve=P384)
    leaf, message = chain.leaf.certificate, chain.message(digest=True)
    verifier = verifier_of(chain, chain=[chain.ca.certificate, leaf])
    renamed = message.replace(leaf.hashed_id8, digest("sha256", leaf.canonical)[-8:])
    assert verifier.check(message, at=NOW).valid
    assert rules(verifier.check(renamed, at=NOW)) == {"hashed-id"}


@pytest.mark.parametrize("revoked", ["leaf", "ca"])
def test_no_added_anchor_hides_a_revocation(revoked):
    chain = Chain()
    signer = crl_signer(chain, "crlg")
    crls = [chain.listing(getattr(chain, revoked), signer=signer)]
    further = [chain.ca.certificate, chain.leaf.certificate, signer.certificate]
    for count in range(4):
        for added in combinations(further, count):
            report = report_on(chain, trust=[*added, chain.root.certificate], crls=crls)
            assert report.verdict is Verdict.REVOKED, added


def test_a_listing_is_heeded_when_only_the_intermediate_is_trusted():
    chain = Chain()
    ca, signer = chain.ca.certificate, crl_signer(chain, "crlg")
    crls = [chain.listing(chain.leaf, signer=signer)]
    assert report_on(chain, trust=[ca], crls=crls).verdict is Verdict.UNDECIDED
    assert report_on(chain, trust=[ca, signer.certificate], crls=crls).verdict is Verdict.REVOKED


def test_an_ancestor_heard_later_is_held_against_the_crls():
    chain = Chain(ca={"app_permissions": [pcert.Permission(32)]})
    signer = crl_signer(chain, "crlg")
    verifier = pcert.Verifier(
        trust=[chain.leaf.certificate, signer.certificate],
        crls=[chain.listing(chain.ca, signer=signer)],
    )
    assert verifier.check(chain.message(), at=NOW).verdict is Verdict.UNDECIDED
    verifier.check(chain.message(chain.ca), at=NOW)
    assert verifier.check(chain.message(), at=NOW).verdict is Verdict.REVOKED


def test_a_craca_outside_the_chain_cannot_revoke():
    """The stranger is trusted, and the certificate's three bytes of cracaId match it."""
    stranger = Chain(root={"id": "stranger"})
    chain = Chain(leaf={"craca_id": stranger.root.certificate.hashed_id3})
    trust = [chain.root.certificate, stranger.root.certificate]
    listed = report_on(chain, trust=trust, crls=[stranger.listing(chain.leaf)])
    assert (listed.verdict, "is not in its chain" in listed.reason) == (Verdict.UNDECIDED, True)
    silent = report_on(chain, trust=trust, crls=[stranger.listing()])
    assert (silent.valid, "none of the CRLs covers" in silent.notes[0]) == (True, True)


@pytest.mark.parametrize("fault", [{"series": 2}, {"series": 9}, {"craca_id": bytes(8)}])
def test_a_crl_that_lists_it_but_does_not_count_leaves_it_undecided(fault):
    chain = Chain()
    report = report_on(chain, crls=[chain.listing(chain.leaf, **fault), chain.listing()])
    assert (report.verdict, rules(report)) == (Verdict.UNDECIDED, {"crl-trust"})


def test_a_revoked_crl_signer_cannot_revoke():
    chain = Chain()
    signer = crl_signer(chain, "rogue")
    theirs, roots = chain.listing(chain.leaf, signer=signer), chain.listing(signer)
    assert report_on(chain, crls=[theirs]).verdict is Verdict.REVOKED
    assert report_on(chain, crls=[theirs, roots]).verdict is Verdict.UNDECIDED


def test_a_revoked_crl_signer_cannot_disqualify_a_sound_one():
    chain = Chain()
    rogue, sound = crl_signer(chain, "rogue"), crl_signer(chain, "sound")
    spared = chain.issue(chain.leaf_builder, chain.ca).certificate.encoded
    crls = [
        chain.listing(rogue),
        chain.listing(sound, signer=rogue),
        chain.listing(chain.leaf, signer=sound),
    ]
    for order in permutations(crls):
        assert report_on(chain, crls=order).verdict is Verdict.REVOKED
        assert report_on(chain, spared, crls=order).valid


def test_crl_signers_that_revoke_each_other_decide_nothing():
    chain = Chain()
    first, second = crl_signer(chain, "first"), crl_signer(chain, "second")
    crls = [chain.listing(second, signer=first), chain.listing(first, signer=second)]
    report = report_on(chain, crls=[*crls, chain.listing(chain.leaf, signer=first)])
    assert (report.verdict, "is listed too" in report.reason) == (Verdict.UNDECIDED, True)


def test_a_crl_signer_that_lists_itself_still_counts():
    chain = Chain()
    signer = crl_signer(chain, "crlg")
    crls = [chain.listing(signer, signer=signer), chain.listing(chain.leaf, signer=signer)]
    assert report_on(chain, crls=crls).verdict is Verdict.REVOKED


def test_a_damaged_crl_is_not_excused_by_a_sound_one():
    chain = Chain()
    name = chain.leaf.certificate.hashed_id10
    damaged = chain.listing(chain.leaf).replace(name, bytes(10))
    assert report_on(chain, crls=[chain.listing(), damaged]).verdict is Verdict.UNDECIDED


def under_the_ca():
    """A chain whose CA is the CRACA, signs CRLs, and has a CRL signer below it."""
    chain = Chain(ca={"app_permissions": [signer_permission([1], is_craca=True)]})
    chain.leaf_builder = replace(chain.leaf_builder, craca_id=chain.ca.certificate.hashed_id3)
    chain.leaf = chain.issue(chain.leaf_builder, chain.ca)
    signer, craca = crl_signer(chain, "crlg", issuer=chain.ca), chain.ca.certificate.hashed_id8
    by_signer = chain.listing(chain.leaf, signer=signer, craca_id=craca)
    return chain, by_signer, chain.listing(signer=chain.ca, craca_id=craca)


def test_a_crl_may_rest_on_a_certificate_in_a_later_crl():
    chain, by_signer, by_ca = under_the_ca()
    for crls in permutations([by_signer, by_ca]):
        verifier = verifier_of(chain, chain=[], crls=crls)
        assert verifier.check(chain.message(), at=NOW).verdict is Verdict.REVOKED


def test_a_crl_counts_once_its_signers_issuer_is_heard():
    chain, by_signer, _ = under_the_ca()
    verifier = verifier_of(chain, chain=[], crls=[by_signer])
    assert verifier.check(chain.message(), at=NOW).verdict is Verdict.MISSING_ISSUER
    verifier.check(chain.message(chain.ca), at=NOW)
    assert verifier.check(chain.message(), at=NOW).verdict is Verdict.REVOKED


def with_a_bad_y(certificate):
    value = pcert.decode(certificate.encoded, "Certificate")
    value["toBeSigned"] |= uncompressed_key(certificate.public_key())
    y = keys.as_point(certificate.public_key()).y
    data = pcert.encode(value, "Certificate").replace(y.to_bytes(32), (y ^ 2).to_bytes(32))
    return pcert.Certificate.from_bytes(data)


def test_a_damaged_copy_of_a_ca_does_not_hide_the_good_one():
    chain = Chain()
    ca, root = chain.ca.certificate, chain.root.certificate
    assert rules(report_on(chain, with_a_bad_y(ca))) == {"public-key"}
    for others in permutations([ca, with_a_bad_y(ca), with_a_bad_y(root)]):
        for trust in permutations([root, with_a_bad_y(root)]):
            assert verifier_of(chain, trust=trust, chain=others).check(chain.message(), at=NOW)


def tangle():
    chain = Chain()
    signers = [crl_signer(chain, name) for name in "abc"]
    crls = [
        chain.listing(listed, signer=signer)
        for signer in (chain.root, *signers)
        for listed in (chain.leaf, chain.ca, *signers)
    ]
    ca = chain.ca.certificate
    return chain, crls, [ca, twin(ca), with_a_bad_y(ca), *(s.certificate for s in signers)]


CHAIN, CRLS, CERTIFICATES = tangle()


@given(st.data())
def test_no_order_of_the_inputs_changes_a_report_or_hides_a_listing(data):
    crls = data.draw(st.lists(st.sampled_from(CRLS), max_size=6, unique=True))
    added = data.draw(st.lists(st.sampled_from(CERTIFICATES), max_size=2))
    inputs = {"trust": [CHAIN.root.certificate, *added], "chain": CERTIFICATES, "crls": crls}
    shuffled = {name: data.draw(st.permutations(items)) for name, items in inputs.items()}
    first, second = (
        pcert.Verifier(**given).check(CHAIN.leaf.certificate, at=NOW)
        for given in (inputs, shuffled)
    )
    assert first == second
    names = CHAIN.leaf.certificate.hashed_id10, CHAIN.ca.certificate.hashed_id10
    if any(name in listing for name in names for listing in crls):
        assert first.verdict in (Verdict.REVOKED, Verdict.UNDECIDED)


def test_an_anchor_does_not_hide_the_listing_of_an_issuer_that_was_not_given():
    chain = Chain()
    trust = [chain.leaf.certificate, chain.root.certificate]
    assert report_on(chain, trust=trust, chain=[], crls=[chain.listing(series=2)]).valid
    report = report_on(chain, trust=trust, chain=[], crls=[chain.listing(chain.ca)])
    assert (report.verdict, rules(report)) == (Verdict.UNDECIDED, {"crl-trust"})


def test_no_added_anchor_hides_that_a_root_has_withdrawn_a_ca():
    parties = Parties()
    lists = [parties.ctl(0, add("aa", parties.aa)), parties.ctl(1)]
    for added in [], [parties.aa.certificate], [parties.ticket.certificate]:
        verifier = pcert.Verifier(trust=[parties.root.certificate, *added], trust_lists=lists)
        report = verifier.check(parties.message, at=day(0))
        assert (report.verdict, rules(report)) == (Verdict.REVOKED, {"trust-list-removed"}), added


def test_a_certificate_cannot_stand_in_for_the_signature_on_a_payload():
    chain = Chain()
    verifier, leaf = verifier_of(chain), chain.leaf.certificate
    for check in partial(verifier.check, at=NOW), verifier.check_signature:
        assert rules(check(leaf, detached=b"firmware")) == {"detached-payload"}
