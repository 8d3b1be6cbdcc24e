"""A short recording with a change of pseudonym, and with several things going wrong."""

from dataclasses import replace
from datetime import timedelta

import pcert
from tests.support import frames
from tools.vectors.chains import Chain, days
from tools.vectors.seeded import NOW

SECONDS = 60


def write_drive(folder, name="Roadside unit 7"):
    """Writes `drive.pcap`, `root.oer` and `ca.oer`, and returns the signers by their part."""
    chain = Chain(root={"id": "Test root"}, ca={"id": "Test authorization CA"})
    for role in ("root", "ca"):
        (folder / f"{role}.oer").write_bytes(getattr(chain, role).certificate.encoded)
    signers, sent = {}, []

    def send(part, start, end, *, forged=(), certificate=True, **fields):
        identifier = pcert.LinkageData(626, bytes([len(signers)]) * 9)
        signer = chain.issue(replace(chain.leaf_builder, **{"id": identifier} | fields), chain.ca)
        signers[part] = signer.certificate
        for second in range(start, end):
            time = NOW + timedelta(seconds=second, milliseconds=90 * len(signers))
            data = pcert.sign(
                b"payload", signer, psid=32, generation_time=time, digest_only=not certificate
            )
            sent.append((time, data.replace(b"payload", b"forgery") if second in forged else data))

    send("roadside", 0, SECONDS, id=name)
    send("old pseudonym", 0, 26)
    send("new pseudonym", 27, SECONDS, forged=(41, 42, 48))
    send("expired", 8, 22, validity=days(-9, 7))
    send("unknown", 33, 39, certificate=False)
    records = (
        frames.pcap_record(
            frames.ethernet(frames.WSMP, frames.wsmp(data)), round(time.timestamp() * 10**6)
        )
        for time, data in sorted(sent)
    )
    (folder / "drive.pcap").write_bytes(frames.pcap(frames.ETHERNET, []) + b"".join(records))
    return signers
