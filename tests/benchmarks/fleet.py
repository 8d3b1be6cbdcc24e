"""How `pcert issue` and the CRLs scale. See `make bench-fleet`."""

import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pcert
from pcert import scms
from pcert._crypto.randomness import SYSTEM
from pcert._dot2 import revocation_list as crl
from pcert._storage.pki_files import read_directory

ROUNDS = 3
SAMPLED_DEVICES = 25


def issue(folder, certificates, jobs):
    """Seconds, and the peak memory of the largest process in MB."""
    shutil.rmtree(folder, ignore_errors=True)
    arguments = ["--out", folder, "--devices", str(certificates // 20), "--jobs", str(jobs)]
    command = [sys.executable, "-m", "pcert", "issue", *arguments]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def check_sample(folder):
    """Opens some downloads, and verifies a message under each of their keys."""
    directory, now, checked = read_directory(folder / "pki"), datetime.now(UTC), 0
    verifier = pcert.Verifier(trust=[directory["root"]], chain=directory.certificates.values())
    for device in random.sample(sorted((folder / "devices").iterdir()), SAMPLED_DEVICES):
        archive = next(device.glob("*.zip")).read_bytes()
        for issued in scms.DeviceFolder(device, directory).accept(archive, at=now).issued:
            verifier.verify(
                pcert.sign(b"", issued.credential, psid=32, generation_time=now), at=now
            )
            checked += 1
    print(f"{checked} certificates of {SAMPLED_DEVICES} random devices verify, with matching keys")


def fleet():
    runs = [(10_000, 1), (10_000, 2), (100_000, 2)]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "fleet")
        rounds = [[issue(folder, *run) for run in runs] for _ in range(ROUNDS)]
        check_sample(folder)
    print("| Certificates | Jobs | Seconds, each round | Per second | Peak MB |")
    print("|--:|--:|--:|--:|--:|")
    medians = []
    for (certificates, jobs), results in zip(runs, zip(*rounds, strict=True), strict=True):
        seconds, memory = zip(*results, strict=True)
        medians.append(statistics.median(seconds))
        each, rate = ", ".join(f"{value:.1f}" for value in seconds), certificates / medians[-1]
        print(f"| {certificates:,} | {jobs} | {each} | {rate:,.0f} | {max(memory):.0f} |")
    print(f"two jobs are {medians[0] / medians[1]:.2f}× as fast as one")
    print(f"ten times the certificates take {medians[2] / medians[1]:.1f}× the time")


def revocation():
    now = datetime.now(UTC)
    identities = scms.create_pki(now)
    root, aca = identities["root"].credential, identities["aca"].credential
    start = pcert.to_time32(now)

    def signed(listing):
        contents = crl.CrlContents(
            series=1,
            craca_id=root.certificate.hashed_id8,
            issue_date=now,
            next_crl=now + timedelta(days=1),
            listing=listing,
        )
        return crl.sign_crl(contents, root, SYSTEM).to_bytes()

    times = []
    for size in (10_000, 100_000):
        data = signed(crl.HashListing(0, tuple((os.urandom(10), start) for _ in range(size))))
        payload = pcert.decode(data, "SecuredCrl")["content"][1]["tbsData"]["payload"]
        contents = payload["data"]["content"][1]
        timer = timeit.Timer(lambda c=contents: pcert.decode(c, "CrlContents"), "gc.enable()")
        times.append(min(timer.repeat(5, 1)))
        print(f"a hash CRL of {size:,} entries decodes in {times[-1] * 1e3:.0f} ms")
    print(f"ten times the entries take {times[1] / times[0]:.1f}× the time")

    builder = pcert.CertificateBuilder(
        id=pcert.LinkageData(5, os.urandom(9)),
        craca_id=root.certificate.hashed_id3,
        crl_series=1,
        validity=pcert.Validity(start, pcert.Duration(1, "hours")),
        app_permissions=[pcert.Permission(32)],
    )
    data = builder.sign(aca.key.public_key(), aca).encoded
    chain = [party.credential.certificate for party in identities.values()]
    for size in (10, 10_000):
        ids = b"\0\1", b"\0\2"
        entries = [
            crl.LinkedEntry(20, ids, 9, (os.urandom(16), os.urandom(16))) for _ in range(size)
        ]
        crls = [signed(crl.LinkedListing(4, 0, tuple(entries)))]
        verifier = pcert.Verifier(trust=[root.certificate], chain=chain, crls=crls)
        timer = timeit.Timer(lambda v=verifier: v.verify(data, at=now))
        first, later = timer.timeit(1), min(timer.repeat(5, 200)) / 200
        print(
            f"a linkage CRL of {size:,} devices: the period's first check takes "
            f"{first * 1e3:.0f} ms, and later ones {later * 1e6:.0f} µs"
        )


if __name__ == "__main__":
    fleet()
    revocation()
