"""A capture of signed Basic Safety Messages: python -m tests.benchmarks.capture FOLDER [FRAMES].

The folder gets `bsm.pcap`, and the `root.oer` and `chain/` that its signers lead to.
"""

import os
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from cryptography.hazmat.primitives.asymmetric import ec

import pcert
from pcert import scms
from tests.support import frames

FRAMES = 50_000
SIGNERS = 100
CERTIFICATE_EVERY = 5
BSM_PSID = 32
_BSM_START = b"\x00\x14\x25"  # a J2735 MessageFrame of 37 bytes, which here are random
_BETWEEN_FRAMES = timedelta(milliseconds=100) / SIGNERS  # each signer sends at 10 Hz


class Capture(NamedTuple):
    file: Path
    root: Path
    chain: Path


def pseudonym(identities, at, identifier):
    """An explicit pseudonym that is valid for the week from `at`, with its key."""
    key = ec.generate_private_key(ec.SECP256R1())
    builder = pcert.CertificateBuilder(
        id=identifier,
        craca_id=identities["root"].credential.certificate.hashed_id3,
        crl_series=1,
        validity=pcert.Validity(pcert.to_time32(at), pcert.Duration(169, "hours")),
        app_permissions=[pcert.Permission(BSM_PSID)],
    )
    return pcert.Credential(builder.sign(key.public_key(), identities["aca"].credential), key)


def write_capture(folder, count=FRAMES):
    """The signers take turns, and each sends its certificate first and in every fifth message."""
    capture = Capture(folder / "bsm.pcap", folder / "root.oer", folder / "chain")
    start = datetime.now(UTC).replace(microsecond=0) - timedelta(hours=1) - count * _BETWEEN_FRAMES
    identities = scms.create_pki(start - timedelta(days=1))
    capture.chain.mkdir(parents=True, exist_ok=True)
    capture.root.write_bytes(identities["root"].credential.certificate.encoded)
    for role in ("ica", "aca"):
        (capture.chain / f"{role}.oer").write_bytes(identities[role].credential.certificate.encoded)
    period = scms.Schedule().period_of(pcert.to_time32(start))
    identifiers = (pcert.LinkageData(period, os.urandom(9)) for _ in range(SIGNERS))
    signers = [pseudonym(identities, start, identifier) for identifier in identifiers]
    with capture.file.open("wb") as stream:
        stream.write(frames.pcap(frames.ETHERNET, []))
        for number in range(count):
            turn, signer = divmod(number, SIGNERS)
            sent = start + number * _BETWEEN_FRAMES
            spdu = pcert.sign(
                _BSM_START + os.urandom(_BSM_START[-1]),
                signers[signer],
                psid=BSM_PSID,
                generation_time=sent,
                digest_only=turn % CERTIFICATE_EVERY != 0,
            )
            frame = frames.ethernet(frames.WSMP, frames.wsmp(spdu))
            stream.write(frames.pcap_record(frame, round(sent.timestamp() * 1e6)))
    return capture


if __name__ == "__main__":
    print(write_capture(Path(sys.argv[1]), *map(int, sys.argv[2:])).file)
