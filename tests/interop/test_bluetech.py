"""Real downloads of a CAMP SCMS. Its envelopes are another protocol's; its keys are 1609.2.1's."""

import json

import pytest

import pcert
from pcert import scms
from pcert._crypto.curves import P256, scalar_of
from pcert._dot2.messages import Spdu
from pcert._dot2dot1 import parameters
from pcert._dot2dot1.archive import read_zip
from pcert._scms import ee_responses
from pcert._scms.bodies import unsecured_payload
from tests.support.world import NOW, WEEK

CAMP_HEADER = 12  # the version, two tags and the validity come before the encrypted response


def request_with(secrets):
    signing, encryption = (
        P256.private_key(int(secrets[f"{use}_private_key"], 16))
        for use in ("signing", "encryption")
    )
    params = parameters.EncryptionKeyParams(encryption_key=encryption.public_key())
    if "i" in secrets:
        params = parameters.OriginalParams(
            signing_expansion=bytes.fromhex(secrets["signing_expansion"]),
            encryption_key=encryption.public_key(),
            encryption_expansion=bytes.fromhex(secrets["encryption_expansion"]),
        )
    tbs = pcert.UnsignedCertificate(validity=WEEK, key=signing.public_key())
    request = scms.EeRaCertRequest(generation_time=NOW, tbs_cert=tbs, additional_params=params)
    return scms.Pending(b"", request.to_pdu(), signing, encryption)


@pytest.mark.parametrize(
    ("name", "count"), [("c4e1f7bd5034f181_1A9.zip", 20), ("5cda2f28edf192d8.zip", 1)]
)
def test_the_download_yields_the_published_private_keys(corpus, name, count):
    folder = corpus / "bluetech"
    listed = json.loads((folder / "manifest.json").read_text())
    (expected,) = (entry["expected"] for entry in listed if entry["file"] == name)
    aca = pcert.Certificate.from_bytes((folder / "aca.oer").read_bytes())
    pending, i, found = request_with(expected), expected.get("i", 0), {}
    for entry, data in read_zip((folder / name).read_bytes()).items():
        j = int(entry.partition("_")[2] or "0", 16)
        assert pcert.Verifier(chain=[aca]).check_signature(data).valid
        sealed = Spdu.from_bytes(Spdu.from_bytes(data).payload[CAMP_HEADER:])
        opened = ee_responses.decrypted(sealed, ee_responses.response_keys(pending, i, j))
        plain = unsecured_payload(opened)  # a tag, the certificate, and r
        response = scms.AcaEeCertResponse(
            generation_time=NOW,
            certificate=pcert.Certificate.from_bytes(plain[1:-32]),
            private_key_info=plain[-32:],
        )
        key = ee_responses.certified_key(pending, i, j)
        made = ee_responses.credential(response, key, aca, butterfly=True)
        found[j] = made.certificate.encoded.hex(), f"{scalar_of(made.key):064x}"
    published = {c["j"]: (c["certificate"], c["private_key"]) for c in expected["certificates"]}
    assert (len(found), found) == (count, published)
