"""Each mark that links two certificates, and each fault of one, by itself."""

from dataclasses import replace

import pytest

import pcert
from pcert._bench.workloads import published_caterpillar
from pcert._crypto.curves import BRAINPOOL256, P384
from pcert._dot2.certificate import unchecked, value_of
from tools.vectors.chains import TIME32, Chain

CHAIN = Chain(leaf={"id": None})


def rules(*certificates, profile=None):
    return {finding.rule for finding in pcert.lint(certificates, profile=profile)}


def made(**fields):
    return CHAIN.issue(replace(CHAIN.leaf_builder, **fields), CHAIN.ca).certificate


def with_tbs(**fields):
    return pcert.Certificate.from_bytes(CHAIN.resigned(**fields))


def test_an_encryption_key_or_a_group_index_links_two_certificates():
    key = CHAIN.root.key.public_key()
    assert rules(made(encryption_key=key), made(encryption_key=key)) == {"shared-encryption-key"}
    members = (pcert.LinkageData(1, bytes([n]) * 9, (bytes(4), bytes([n]) * 9)) for n in (1, 2))
    assert rules(*(made(id=member) for member in members)) == {"shared-group-index"}
    assert rules(made(id=""), made(id="")) == set()


def test_a_ca_with_an_application_may_keep_its_name():
    fields = {"id": "ca", "issue_permissions": [pcert.PermissionGroup()]}
    assert rules(made(**fields), made(**fields)) == set()


def test_the_faults_of_one_certificate():
    assert rules(made(validity=pcert.Validity(TIME32, pcert.Duration(0, "hours")))) == {
        "empty-validity"
    }
    assert rules(made(app_permissions=list(map(pcert.Permission, range(513))))) == {"limit"}
    assert rules(with_tbs(id=("#9", b"")), profile="etsi") == {"etsi-fields"}
    assert rules(Chain(curve=P384).root.certificate, CHAIN.implicit().certificate) == set()
    signature = value_of(Chain(curve=BRAINPOOL256).root.certificate)["signature"]
    root = unchecked(value_of(CHAIN.root.certificate) | {"signature": signature})
    assert rules(root) == {"signature-algorithm"}


@pytest.mark.parametrize("count", [1, 2])
def test_two_rsa_keys_give_away_even_an_exponent_that_cannot_be_guessed(count):
    caterpillar = published_caterpillar(1024)
    modulus = caterpillar.private_key().public_key().public_numbers().n.to_bytes(128)
    exponents = ((1234567 + n * caterpillar.alpha).to_bytes(400).lstrip(b"\0") for n in (1, 2))
    keys = [("rsaButterfly", {"modulus": modulus, "exponent": e}) for e in exponents][:count]
    found = rules(*(with_tbs(verifyKeyIndicator=("verificationKey", key)) for key in keys))
    assert found == ({"shared-modulus", "recoverable-private-key"} if count == 2 else set())


def test_what_an_etsi_ticket_may_be_and_must_hold():
    chain = Chain(leaf={"id": None, "craca_id": bytes(3), "crl_series": 0})
    assert rules(chain.implicit().certificate, profile="etsi") == set()
    for tbs, rule in [
        ({"cracaId": b"\0\0\1"}, "etsi-fields"),
        ({"appPermissions": []}, "etsi-permissions"),
    ]:
        assert rules(pcert.Certificate.from_bytes(chain.resigned(**tbs)), profile="etsi") == {rule}
