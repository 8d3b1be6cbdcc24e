"""The inputs of the European exchange vectors: real runs of the parties, on fixed randomness."""

from contextlib import ExitStack

from pcert import scms
from pcert._crypto.curves import BRAINPOOL256, P256, Curve
from pcert._dot2.certificate import Credential
from pcert._dot2.keys import as_ecc
from pcert._dot2.time import Duration, Validity, to_time32
from pcert._scms.profiles import PROFILES
from pcert._vectors.fields import Fields
from tools.vectors.inputs import WEEK, Inputs, key_fields
from tools.vectors.seeded import NOW, Seeded


def etsi_exchanges() -> Inputs:
    for name, last_step, curve in [
        ("enrolment", None, P256),
        ("unregistered", "refusal", P256),
        ("rekeying", "rekeying", P256),
        ("authorization", "none", P256),
        ("authorization-brainpool", "none", BRAINPOOL256),
        ("butterfly-original", "original", P256),
        ("butterfly-unified", "unified", P256),
    ]:
        with ExitStack() as stack:
            yield f"etsi-{name}", _Run(name, curve, stack).until(last_step)


class _Run:
    def __init__(self, name: str, curve: Curve, stack: ExitStack) -> None:
        start, self.randomness = NOW.replace(year=2026), Seeded(name)
        parties = scms.create_pki(
            start, curve=curve.name, profile="etsi", randomness=Seeded("etsi")
        )
        directory, drawn = scms.Directory.of(parties), {"randomness": self.randomness}
        ea, aa = (
            (parties[r], directory, stack.enter_context(scms.Database())) for r in ("ea", "aa")
        )
        self.ea = scms.EnrolmentAuthority(*ea, **drawn)
        self.aa = scms.AuthorizationAuthority(*aa, **drawn)
        self.station, self.curve = scms.Station(directory, **drawn), curve
        self.sent: dict[str, bytes] = {}
        self.given: Fields = {
            "time32": to_time32(NOW),
            "pkiOer": {role: one.encoded.hex() for role, one in directory.certificates.items()},
            "eaEncryptionKey": key_fields(parties["ea"].decryption()[1]),
        }
        self._aa_key = parties["aa"].decryption()[1]

    def until(self, last_step: str | None) -> Fields:
        key = self.randomness.private_key(self.curve)
        self.given["canonicalKey"] = key_fields(key)
        pending = self.station.request_enrollment(
            at=NOW, curve=self.curve.name, canonical=("station-1", key)
        )
        if last_step == "refusal":
            self._refused(pending)
        else:
            self.ea.register("station-1", key.public_key())
            credential = self._enrolled("enrolment", pending)
            if last_step == "rekeying":
                self._enrolled(
                    "rekeying", self.station.request_enrollment(at=NOW, current=credential)
                )
            elif last_step:
                self._tickets(credential, scms.Butterfly(last_step))
        return self.given | {"messagesOer": {step: data.hex() for step, data in self.sent.items()}}

    def _begin(self, step: str, pending: scms.Pending) -> bytes:
        self.given[f"{step}Key"] = key_fields(as_ecc(pending.key))
        if pending.encryption_key:
            self.given[f"{step}EncryptionKey"] = key_fields(as_ecc(pending.encryption_key))
        self.sent[f"{step}-request"] = pending.message
        return pending.message

    def _refused(self, pending: scms.Pending) -> None:
        self.sent["enrolment-request"] = pending.message
        try:
            self.ea.answer(pending.message, at=NOW)
        except scms.ResponseCodeError as refusal:
            self.sent["enrolment-response"] = refusal.response

    def _enrolled(self, step: str, pending: scms.Pending) -> Credential:
        self.sent[f"{step}-response"] = response = self.ea.answer(
            self._begin(step, pending), at=NOW
        )
        return self.station.accept_enrollment(pending, response, at=NOW)

    def _validate(self, request: bytes) -> bytes:
        self.sent["validation-request"] = request
        self.sent["validation-response"] = response = self.ea.answer(request, at=NOW)
        return response

    def _tickets(self, credential: Credential, butterfly: scms.Butterfly) -> None:
        self.given["aaEncryptionKey"] = key_fields(self._aa_key)
        order = scms.Order(
            validity=Validity(WEEK.start, Duration(168, "hours")),
            permissions=PROFILES["etsi-at"].app,
            butterfly=butterfly,
            curve=self.curve.name,
        )
        pending, sent = self.station.request_certificates(credential, order, at=NOW), self.sent
        if not butterfly.expands:
            request = self._begin("authorization", pending)
            sent["authorization-response"] = self.aa.answer(
                request, at=NOW, validate=self._validate
            )
            return
        ack = self.ea.answer(self._begin("butterfly", pending), at=NOW, count=2)
        sent["butterfly-response"] = ack
        for number, request in enumerate(self.ea.aa_requests(at=NOW), start=1):
            sent[f"certificate-request-{number}"] = request
            sent[f"certificate-response-{number}"] = response = self.aa.answer(request, at=NOW)
            self.ea.collect(response, at=NOW)
        i = self.station.accept_ack(pending, ack, at=NOW)
        sent["download-request"] = self.station.request_download(credential, pending, i, at=NOW)
        self.given["downloadZip"] = self.ea.answer(sent["download-request"], at=NOW).hex()
