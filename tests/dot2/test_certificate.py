import dataclasses
import pickle

import pytest

import pcert
from pcert._crypto.curves import CERTIFICATE_CURVES, P256, P384
from pcert._crypto.hashing import digest
from pcert._crypto.randomness import SYSTEM
from tests.support.output import certificate
from tests.support.world import NOW, WEEK
from tools.vectors.chains import Chain, uncompressed_key
from tools.vectors.inputs import forms
from tools.vectors.seeded import Seeded

PLAIN = pcert.CertificateBuilder(validity=WEEK, app_permissions=[pcert.Permission(32)])
FORMS = forms(Seeded("forms"))


@pytest.mark.parametrize("name", FORMS)
def test_every_form_reads_back_as_it_was_built(name):
    built = dataclasses.replace(PLAIN, **FORMS[name]).self_sign(SYSTEM.private_key(P256))
    read = pcert.Certificate.from_bytes(built.encoded)
    for field, value in FORMS[name].items():
        assert getattr(read, field) == (tuple(value) if isinstance(value, list) else value)


@pytest.mark.parametrize("own", CERTIFICATE_CURVES, ids=lambda curve: curve.name)
@pytest.mark.parametrize("issuers", CERTIFICATE_CURVES, ids=lambda curve: curve.name)
def test_any_curve_signs_any_other(own, issuers):
    key = SYSTEM.private_key(issuers)
    root = dataclasses.replace(PLAIN, issue_permissions=[pcert.PermissionGroup()]).self_sign(key)
    leaf = PLAIN.sign(SYSTEM.private_key(own).public_key(), pcert.Credential(root, key))
    pcert.Verifier(trust=[root]).verify(leaf.encoded, at=NOW)
    whole = digest(own.hash_name, leaf.encoded)
    assert (leaf.hashed_id3, leaf.hashed_id8, leaf.hashed_id10) == (
        whole[-3:],
        whole[-8:],
        whole[-10:],
    )


def test_other_point_forms_have_the_same_identifier_and_verify():
    chain = Chain()
    plain = chain.leaf.certificate
    value = pcert.decode(plain.encoded, "Certificate")
    value["toBeSigned"] |= uncompressed_key(plain.public_key())
    value["signature"][1]["rSig"] = "compressed-y-1", value["signature"][1]["rSig"][1]
    sent = pcert.Certificate.from_bytes(pcert.encode(value, "Certificate"))
    assert sent.encoded != sent.canonical == plain.encoded
    assert sent.hashed_id8 == plain.hashed_id8
    pcert.Verifier(trust=[chain.ca.certificate]).verify(sent.encoded, at=NOW)


def test_rules_across_fields_belong_to_the_typed_layer(pseudonym):
    value = pcert.decode(pseudonym.read_bytes(), "Certificate")
    del value["signature"], value["toBeSigned"]["appPermissions"]
    value["toBeSigned"]["verifyKeyIndicator"] = "reconstructionValue", ("compressed-y-0", bytes(32))
    data = pcert.encode(value, "Certificate")
    assert pcert.decode(data, "Certificate") == value
    with pytest.raises(pcert.ConstraintError, match="explicit, but it has a reconstructionValue"):
        pcert.Certificate.from_bytes(data)
    with pytest.raises(pcert.ConstraintError, match="no list of permissions"):
        pcert.Certificate.from_bytes(pcert.encode(value | {"type": "implicit"}, "Certificate"))


def test_an_empty_ee_type_is_refused():
    builder = dataclasses.replace(PLAIN, issue_permissions=[pcert.PermissionGroup(app=False)])
    with pytest.raises(pcert.ConstraintError, match="eeType"):
        builder.self_sign(SYSTEM.private_key(P256))


def test_flags_alone_give_the_four_bit_bitmap():
    made = dataclasses.replace(PLAIN, uses_cubk=True).self_sign(SYSTEM.private_key(P256))
    assert made.tbs_bytes.endswith(bytes.fromhex("020480 0180"))


def test_a_certificate_is_frozen_and_hashable(pseudonym):
    read = certificate(pseudonym)
    assert {read, certificate(pseudonym)} == {read}
    with pytest.raises(dataclasses.FrozenInstanceError):
        read.encoded = b""


def test_a_certificate_can_be_sent_to_another_process():
    made = Chain().leaf.certificate
    assert pickle.loads(pickle.dumps(made)).public_key() == made.public_key()


def test_an_implicit_key_needs_its_own_issuer():
    chain = Chain()
    holder = chain.implicit()
    assert holder.certificate.public_key(chain.ca.certificate) == holder.key.public_key()
    with pytest.raises(pcert.ParameterError, match=chain.ca.certificate.hashed_id8.hex()):
        holder.certificate.public_key(chain.root.certificate)
    with pytest.raises(pcert.ParameterError, match="256-bit"):
        PLAIN.implicit(SYSTEM.private_key(P384), chain.ca)


def test_a_credential_needs_the_right_key_and_does_not_show_it():
    chain = Chain()
    assert "key=" not in repr(chain.leaf)
    with pytest.raises(pcert.PcertError, match="not the one"):
        pcert.Credential(chain.leaf.certificate, chain.ca.key)
