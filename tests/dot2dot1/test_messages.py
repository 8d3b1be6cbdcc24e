import copy
import dataclasses
import pickle
from datetime import UTC, date, datetime
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.asymmetric import ec

import pcert
from pcert import scms

NOW = datetime(2027, 1, 6, 12, tzinfo=UTC)
VALIDITY = pcert.Validity(pcert.to_time32(NOW), pcert.Duration(169, "hours"))
KEY = ec.generate_private_key(ec.SECP256R1())
BSM = [pcert.Permission(32)]
ROOT = pcert.Credential(
    pcert.CertificateBuilder(validity=VALIDITY, app_permissions=BSM).self_sign(KEY), KEY
)


def unsigned(**fields):
    return pcert.UnsignedCertificate(
        **{"validity": VALIDITY, "key": KEY.public_key(), "app_permissions": BSM} | fields
    )


def request(**fields):
    return scms.EeRaCertRequest(generation_time=NOW, tbs_cert=unsigned(), **fields)


def test_a_request_built_field_by_field_has_the_plain_values_of_the_standard():
    built = request(type="implicit", additional_params=scms.UnifiedParams(expansion=b"k" * 16))
    plain = pcert.decode(built.to_bytes(), "EeRaCertRequest")
    assert plain.pop("tbsCert")["appPermissions"] == [{"psid": 32}]
    assert plain == {
        "version": 2,
        "generationTime": pcert.to_time32(NOW),
        "type": "implicit",
        "additionalParams": ("unified", ("aes128", b"k" * 16)),
    }
    read = scms.EeRaCertRequest.from_message(built.sign(ROOT))
    assert read == built == scms.EeRaCertRequest.from_message(built.to_pdu())
    assert (read.generation_time, read.tbs_cert.key) == (NOW, KEY.public_key())
    assert read.additional_params.expansion == b"k" * 16


@pytest.mark.parametrize(
    ("pattern", "kind"),
    [
        ("01-*", scms.EeEcaCertRequest),
        ("02-*", scms.EcaEeCertResponse),
        ("04-*", scms.RaEeCertAck),
        ("07-*", scms.RaAcaCertRequest),
        ("08-*", scms.AcaRaCertResponse),
    ],
)
def test_every_field_of_a_run_is_written_as_it_was_read(issued, pattern, kind):
    read = kind.from_message(min((issued / "messages").glob(pattern)).read_bytes())
    names = [field.name for field in dataclasses.fields(kind) if field.name[0] != "_"]
    assert kind(**{name: getattr(read, name) for name in names}).to_bytes() == read.to_bytes()


def test_flags_are_bits():
    built = scms.RaAcaCertRequest(generation_time=NOW, tbs_cert=unsigned(), cubk=True)
    assert pcert.decode(built.to_bytes(), "RaAcaCertRequest")["flags"] == (b"\x40", 8)
    assert (built.cubk, built.butterfly_explicit) == (True, False)
    flagged = unsigned(uses_cubk=True)
    assert pcert.decode(flagged.to_bytes(), "ToBeSignedCertificate")["flags"] == (b"\x80", 8)
    assert flagged.replace(uses_cubk=False) == unsigned()


@pytest.mark.parametrize("replace", [dataclasses.replace, scms.EeRaCertRequest.replace])
def test_a_copy_keeps_unknown_extensions_and_the_form_of_keys(replace):
    plain = pcert.decode(request().to_bytes(), "EeRaCertRequest") | {"#0": b"later"}
    numbers = KEY.public_key().public_numbers()
    point = "uncompressedP256", {"x": numbers.x.to_bytes(32), "y": numbers.y.to_bytes(32)}
    plain["tbsCert"]["verifyKeyIndicator"] = "verificationKey", ("ecdsaNistP256", point)
    read = scms.EeRaCertRequest.from_bytes(data := pcert.encode(plain, "EeRaCertRequest"))
    assert read.to_bytes() == data
    expected = pcert.encode(plain | {"type": "implicit"}, "EeRaCertRequest")
    assert replace(read, type="implicit").to_bytes() == expected


def test_an_unknown_alternative_spoils_its_own_field_only():
    plain = pcert.decode(request().to_bytes(), "EeRaCertRequest")
    plain["additionalParams"] = "#9", b"x"
    read = scms.EeRaCertRequest.from_bytes(pcert.encode(plain, "EeRaCertRequest"))
    assert read.type == "explicit"
    with pytest.raises(pcert.UnsupportedError, match="#9"):
        _ = read.additional_params


def test_a_message_is_frozen_and_follows_no_buffer():
    buffer, permissions = bytearray(b"abc"), list(BSM)
    built = unsigned(craca_id=buffer, app_permissions=permissions)
    buffer[0], permissions[0] = 0, pcert.Permission(1)
    assert (built.craca_id, built.app_permissions) == (b"abc", tuple(BSM))
    with pytest.raises(dataclasses.FrozenInstanceError):
        built.crl_series = 1
    assert pickle.loads(pickle.dumps(built)) == copy.deepcopy(built) == built


def test_a_certificate_follows_no_buffer():
    name, ssp, group = bytearray(b"abc"), bytearray(b"\1"), bytearray(4)
    certificate = pcert.CertificateBuilder(
        validity=VALIDITY,
        id=pcert.LinkageData(1, bytes(9), (group, bytes(9))),
        craca_id=name,
        app_permissions=[pcert.Permission(32, ssp)],
    ).self_sign(KEY)
    name[0] = ssp[0] = group[0] = 9
    fresh = pcert.Certificate.from_bytes(certificate.encoded)
    assert (certificate.tbs_bytes, certificate.id) == (fresh.tbs_bytes, fresh.id)
    assert (certificate.craca_id, certificate.app_permissions[0].ssp) == (b"abc", b"\1")


def test_a_message_is_valid_once_built():
    with pytest.raises(pcert.EncodeError, match="requestHash"):
        scms.RaEeCertAck(generation_time=NOW, request_hash=b"short", next_dl_time=NOW)
    with pytest.raises(pcert.ArgumentError, match="has no field colour"):
        request().replace(colour=1)
    with pytest.raises(pcert.ConstraintError, match="expected raEeCertAck, not eeRaCertRequest"):
        scms.RaEeCertAck.from_message(request().to_pdu())


def test_no_repr_shows_an_expansion_key():
    params = scms.UnifiedParams(expansion=b"secretsecretsecr")
    for shown in map(repr, (params, request(additional_params=params))):
        assert "secret" not in shown
        assert b"secret".hex() not in shown


def test_a_signed_message_gives_its_payload_and_header():
    data = pcert.sign(b"hello", ROOT, psid=32, generation_time=NOW)
    message = pcert.SignedMessage.from_bytes(data)
    assert (message.payload, message.psid, message.generation_time) == (b"hello", 32, NOW)
    assert (message.expiry_time, message.signer) == (None, (ROOT.certificate,))
    assert message.to_bytes() == data
    assert pcert.Spdu.from_bytes(data) == message
    changed = message.replace(header=message.header.replace(psid=38))
    assert (changed.psid, changed.payload) == (38, b"hello")
    with pytest.raises(pcert.ConstraintError, match="signedData, not encryptedData"):
        pcert.EncryptedMessage.from_bytes(data)
    with pytest.raises(pcert.ConstraintError, match="no data"):
        message.replace(data=None)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("data", lambda: pcert.Certificate.from_bytes(Path("root.oer"))),
        ("data", lambda: pcert.SignedMessage.from_bytes("0380")),
        ("moment", lambda: pcert.to_time32(date(2027, 1, 1))),
        ("generation_time", lambda: request().replace(generation_time=date(2027, 1, 1))),
        ("certificate", lambda: pcert.Credential(ROOT.certificate.encoded, KEY)),
        ("certificate", lambda: pcert.Recipient.from_certificate(b"")),
        ("key", lambda: pcert.Recipient.from_public_key(KEY)),
        ("key", lambda: unsigned(key=KEY)),
        ("key", lambda: pcert.CertificateBuilder(validity=VALIDITY).sign(KEY, ROOT)),
        ("payload", lambda: pcert.sign("text", ROOT, psid=32, generation_time=None)),
        ("recipients", lambda: pcert.encrypt(b"", [ROOT.certificate])),
        ("app_permissions", lambda: unsigned(app_permissions=[32])),
        ("duration", lambda: pcert.Validity(0, 169)),
    ],
)
def test_a_wrong_argument_is_named(name, call):
    with pytest.raises(pcert.PcertError, match=rf"\b{name} must be") as caught:
        call()
    assert isinstance(caught.value, TypeError)


def test_a_second_recipient_info_counts_after_an_unknown_one():
    recipient = pcert.Recipient.from_public_key(KEY.public_key())
    plain = pcert.decode(pcert.encrypt(b"hello", [recipient]), "Ieee1609Dot2Data")
    infos = plain["content"][1]["recipients"]
    infos.insert(0, ("rekRecipInfo", infos[0][1] | {"encKey": ("#9", b"x")}))
    assert pcert.decrypt(pcert.encode(plain, "Ieee1609Dot2Data"), recipient, KEY) == b"hello"


def test_a_hash_crl_from_before_2022_is_read():
    entries = [{"id": bytes([n]) * 10, "expiry": n} for n in (1, 2)]
    plain = {
        "version": 1,
        "crlSeries": 3,
        "crlCraca": bytes(8),
        "issueDate": 1,
        "nextCrl": 2,
        "priorityInfo": {},
        "typeSpecific": ("fullHashCrl", {"crlSerial": 0, "entries": entries}),
    }
    for type_name in ("CrlContents", "CrlContentsBefore2022"):
        payload = pcert.encode(plain, type_name)
        crl = pcert.Crl.from_bytes(pcert.sign(payload, ROOT, psid=256, generation_time=None))
        assert crl.contents.listing.entries == ((b"\1" * 10, 1), (b"\2" * 10, 2))
        assert (crl.contents.series, crl.contents.to_bytes()) == (3, payload)


def test_a_list_that_passed_once_does_not_let_another_through():
    recipient = pcert.Recipient.from_public_key(KEY.public_key())
    for _ in range(2):
        pcert.encrypt(b"", [recipient])
    with pytest.raises(pcert.ArgumentError, match="each element of recipients"):
        pcert.encrypt(b"", [recipient, KEY])
