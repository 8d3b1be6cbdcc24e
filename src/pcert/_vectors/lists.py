"""The kind of vector in which trust comes from lists."""

from pcert._crypto.hashing import sha256
from pcert._dot2.time import from_time32
from pcert._vectors.fields import Fields, certificate
from pcert._verify.verifier import Verifier


def list_verdict(given: Fields) -> Fields:
    vouched, lists, crls = (
        list(map(bytes.fromhex, given[name])) for name in ("vouchedOer", "listsOer", "crlsOer")
    )
    verifier = Verifier(
        trust=[*map(certificate, given["trustOer"]), *vouched],
        chain=map(certificate, given["chainOer"]),
        crls=crls,
        trust_lists=lists,
        quorum=given.get("quorum"),
    )
    data = bytes.fromhex(given["objectOer"])
    report = verifier.check(data, at=from_time32(given["time32"]))
    return {
        "objectSha256": sha256(data).hex(),
        "verdict": report.verdict.value,
        "rules": sorted({finding.rule for finding in report.findings}),
    }
