"""The kind of vector that holds a European exchange, and the keys that open each message."""

from collections.abc import Mapping

from pcert._dot2.certificate import Certificate, Credential
from pcert._dot2.encryption import plaintext_and_key
from pcert._dot2.keys import as_ecc
from pcert._dot2.messages import EncryptedMessage, Spdu
from pcert._dot2.recipients import Recipient
from pcert._dot2.time import from_time32
from pcert._dot2dot1.pdu import request_hash
from pcert._etsi import messages
from pcert._render.signing_input import signing_steps
from pcert._scms.directory import ETSI, Directory
from pcert._scms.etsi.station import Station
from pcert._scms.orders import Pending
from pcert._typed.structure import to_value
from pcert._vectors.fields import Fields, certificate, ecc_key, scalar_hex
from pcert._verify.verifier import Verifier


def etsi_exchange(given: Fields) -> Fields:
    known = {role: certificate(digits) for role, digits in given["pkiOer"].items()}
    sent = {name: bytes.fromhex(digits) for name, digits in given["messagesOer"].items()}
    opened = _opened(sent, known, given)
    station, at = Station(Directory(known, profile=ETSI)), from_time32(given["time32"])

    def pending(step: str) -> Pending:
        plaintext, aes_key = opened[f"{step}-request"]
        key, second = given[f"{step}Key"], given.get(f"{step}EncryptionKey")
        pdu = messages.unwrapped(plaintext)
        return Pending(
            sent[f"{step}-request"], pdu, ecc_key(key), second and ecc_key(second), aes_key
        )

    results: list[Credential] = []
    for step, accept in {
        "enrolment": station.accept_enrollment,
        "rekeying": station.accept_enrollment,
        "authorization": station.accept_ticket,
    }.items():
        if f"{step}Key" in given:
            results.append(accept(pending(step), sent[f"{step}-response"], at=at))
    if "downloadZip" in given:
        archive = bytes.fromhex(given["downloadZip"])
        results += (
            e.credential for e in station.accept_download(pending("butterfly"), archive, at=at)
        )
    signers = {c.hashed_id8: c for c in (*known.values(), *(r.certificate for r in results))}
    verifier = Verifier(
        trust=[known["tlm"], known["root"]],
        chain=signers.values(),
        signer_keys=[ecc_key(given["canonicalKey"]).public_key()],
    )
    described = {
        name: _described(sent[name], plaintext, aes_key, signers)
        | {"verdict": verifier.check(plaintext, at=at).verdict.value}
        for name, (plaintext, aes_key) in opened.items()
    }
    return {
        "pkiVerdicts": {r: verifier.check(c, at=at).verdict.value for r, c in known.items()},
        "messages": described,
        "certificatesOer": [result.certificate.encoded.hex() for result in results],
        "privateKeys": [scalar_hex(as_ecc(result.key)) for result in results],
    }


def _opened(
    sent: Mapping[str, bytes], known: Mapping[str, Certificate], given: Fields
) -> dict[str, tuple[bytes, bytes | None]]:
    """The plaintext of each message, and its AES key. A request comes before its answer."""
    openers = [
        (Recipient.from_certificate(known[role]), ecc_key(given[f"{role}EncryptionKey"]))
        for role in ("ea", "aa")
        if f"{role}EncryptionKey" in given
    ]
    by_id = {recipient.id: (recipient, key) for recipient, key in openers}
    opened: dict[str, tuple[bytes, bytes | None]] = {}
    for name, data in sent.items():
        opened[name] = data, None
        if isinstance(message := Spdu.from_bytes(data), EncryptedMessage):
            recipient, key = by_id[message.recipients[0].id]
            _, aes_key = opened[name] = plaintext_and_key(message, recipient, key)
            answering = Recipient.from_symmetric_key(aes_key, direct=True)
            by_id[answering.id] = answering, key
    return opened


def _described(
    sent: bytes, plaintext: bytes, aes_key: bytes | None, signers: Mapping[bytes, Certificate]
) -> Fields:
    pdu = messages.EtsiPdu.from_bytes(messages.unwrapped(plaintext))
    steps = signing_steps(to_value(Spdu.from_bytes(plaintext)), signers.get)
    fields = {"aesKey": aes_key.hex(), "plaintext": plaintext.hex()} if aes_key else {}
    fields |= {
        "body": pdu.name,
        "signedBytes": steps["data"],
        "digest": steps["H(H(data) || H(signer))"],
    }
    if pdu.name.endswith("Request"):
        is_butterfly = pdu.name.startswith("butterfly")
        fields["requestHash"] = (request_hash if is_butterfly else messages.response_hash)(
            sent
        ).hex()
    if isinstance(body := pdu.body, messages.InnerAtRequest):
        fields["keyTag"] = body.public_keys.tag(body.hmac_key).hex()
    if isinstance(body, messages.Response):
        fields["responseCode"] = body.response_code
    return fields
