"""The inputs of the exchange vectors: real runs of the parties, on fixed randomness."""

from pcert._bench.workloads import published_caterpillar, rsa_primes
from pcert._crypto.curves import BRAINPOOL256, P256, Curve
from pcert._dot2.keys import as_ecc
from pcert._dot2.time import to_time32
from pcert._fleet.exchange import Exchange, SimulatedDevice
from pcert._scms.directory import Directory
from pcert._scms.orders import Butterfly, Order
from pcert._storage.database import Database
from pcert._vectors.fields import Fields
from tools.vectors.inputs import WEEK, Inputs, key_fields, pki
from tools.vectors.seeded import NOW, Seeded

_RSA_BITS = 2048


def exchanges() -> Inputs:
    for butterfly in Butterfly:
        for implicit in (False, True):
            name = f"{butterfly}-{'implicit' if implicit else 'explicit'}"
            yield name, _run(name, butterfly, implicit)
    yield "original-brainpool", _run("brainpool", Butterfly.ORIGINAL, True, BRAINPOOL256)
    yield "successor", _run("successor", Butterfly.NONE, False)
    yield "rsa", _run("rsa", Butterfly.ORIGINAL, False)


def _run(name: str, butterfly: Butterfly, implicit: bool, curve: Curve = P256) -> Fields:
    identities = pki(curve, compact=butterfly is Butterfly.COMPACT)
    directory, stores = Directory.of(identities), {role: Database() for role in identities}
    exchange = Exchange(directory, identities, stores, NOW, Seeded(name))
    order = Order(validity=WEEK, butterfly=butterfly, implicit=implicit, curve=curve.name)
    make_rsa = (lambda: published_caterpillar(_RSA_BITS)) if name == "rsa" else None
    (device,) = exchange.run(["vehicle-1"], order, 2, 1, make_rsa)

    sent = {
        step[3:] + (f"-{number}" if len(messages) > 1 else ""): message
        for step, messages in exchange.messages.items()
        for number, message in enumerate(messages, start=1)
    }
    pending = device.pending
    secrets = {
        "raEncryptionKey": key_fields(identities["ra"].decryption()[1]),
        "canonicalKey": key_fields(as_ecc(device.canonical_key)),
        "enrollmentRequestKey": key_fields(as_ecc(device.enrolling.key)),
    }
    if make_rsa:
        secrets["caterpillarKey"] = rsa_primes()[str(_RSA_BITS)]
    else:
        secrets["caterpillarKey"] = key_fields(as_ecc(pending.key))
    if pending.encryption_key:
        secrets["encryptionCaterpillarKey"] = key_fields(as_ecc(pending.encryption_key))
    if name == "successor":
        secrets["successorRequestKey"] = _succeed(exchange, device, sent)
    for store in stores.values():
        store.close()
    return {
        "time32": to_time32(NOW),
        "pkiOer": {role: entry.encoded.hex() for role, entry in directory.certificates.items()},
        **secrets,
        "messagesOer": {step: message.hex() for step, message in sent.items()},
        "downloadZip": next(iter(device.downloads.values())).hex(),
    }


def _succeed(exchange: Exchange, device: SimulatedDevice, sent: dict[str, bytes]) -> Fields:
    pending = exchange.ee.request_enrollment(at=NOW, current=device.enrollment)
    sent["ee-ra-successor-request"] = pending.message
    sent["ra-ee-successor-ack"] = exchange.ra.accept(pending.message, at=NOW)
    (sent["ra-eca-request"],) = exchange.ra.eca_requests(at=NOW)
    sent["eca-ee-successor-response"] = exchange.eca.enroll(sent["ra-eca-request"], at=NOW)
    return key_fields(as_ecc(pending.key))
