"""The kind of vector that holds a whole exchange, and the keys that open each message."""

from cryptography.hazmat.primitives.asymmetric import ec

from pcert._dot2.encryption import decrypt_message
from pcert._dot2.keys import PrivateKey
from pcert._dot2.messages import EncryptedMessage, Spdu
from pcert._dot2.recipients import Recipient
from pcert._dot2.time import from_time32
from pcert._dot2dot1.pdu import pdu_in, request_hash
from pcert._render.signing_input import signing_steps
from pcert._scms.directory import Directory
from pcert._scms.ee import EndEntity
from pcert._scms.orders import Pending
from pcert._typed.structure import to_value
from pcert._vectors.fields import Fields, certificate, ecc_key, hex_of, private_key, scalar_hex
from pcert._verify.verifier import Verifier


def exchange(given: Fields) -> Fields:
    known = {role: certificate(digits) for role, digits in given["pkiOer"].items()}
    at, ra_key = from_time32(given["time32"]), ecc_key(given["raEncryptionKey"])
    canonical_key = ecc_key(given["canonicalKey"]).public_key()
    verifier = Verifier(trust=[known["root"]], chain=known.values(), signer_keys=[canonical_key])
    sent = {name: bytes.fromhex(digits) for name, digits in given["messagesOer"].items()}
    described, pdus = {}, {}
    for name, message in sent.items():
        fields, spdu = {"requestHash": request_hash(message).hex()}, Spdu.from_bytes(message)
        if isinstance(spdu, EncryptedMessage):
            message = decrypt_message(spdu, Recipient.from_certificate(known["ra"]), ra_key)
            fields["plaintext"], spdu = message.hex(), Spdu.from_bytes(message)
        pdu = pdu_in(spdu)
        fields["body"], pdus[name] = pdu.name, pdu.to_bytes()
        steps = signing_steps(to_value(spdu), lambda _: None)
        described[name] = fields | {
            "signedBytes": steps["data"],
            "digest": steps["H(H(data) || H(signer))"],
            "verdict": verifier.check(message, at=at).verdict.value,
        }

    def pending(name: str, key: str, second: str = "") -> Pending:
        other = ecc_key(given[second]) if second in given else None
        return Pending(sent[name], pdus[name], private_key(given[key]), other)

    device = EndEntity(Directory(known))
    enrolling = pending("ee-eca-request", "enrollmentRequestKey")
    results = [device.accept_enrollment(enrolling, sent["eca-ee-response"], at=at)]
    if "successorRequestKey" in given:
        succeeding = pending("ee-ra-successor-request", "successorRequestKey")
        results.append(
            device.accept_enrollment(succeeding, sent["eca-ee-successor-response"], at=at)
        )
    ordering = pending("ee-ra-request", "caterpillarKey", "encryptionCaterpillarKey")
    issued = device.accept_download(ordering, bytes.fromhex(given["downloadZip"]), at=at)
    results += [entry.credential for entry in issued]
    return {
        "pkiVerdicts": {
            r: verifier.check(c.encoded, at=at).verdict.value for r, c in known.items()
        },
        "messages": described,
        "certificatesOer": [result.certificate.encoded.hex() for result in results],
        "privateKeys": [_secret(result.key) for result in results],
    }


def _secret(key: PrivateKey) -> str:
    if isinstance(key, ec.EllipticCurvePrivateKey):
        return scalar_hex(key)
    return hex_of(key.private_numbers().d)
