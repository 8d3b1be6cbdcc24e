"""What the rows of `make bench` share. Each part is made when a row first needs it."""

import os
import subprocess
import sys
from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from pathlib import Path

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec

import pcert
from pcert import scms
from tests.benchmarks import capture

NOW = datetime.now(UTC)
JAVA_RUNS = 3
PERIOD = scms.Schedule().period_of(pcert.to_time32(NOW))


@dataclass
class Setting:
    folder: Path
    size: float  # multiplies the number of frames, certificates and CRL entries

    def scaled(self, count):
        return max(1, round(count * self.size))

    @cached_property
    def identities(self):
        return scms.create_pki(NOW - timedelta(days=365))

    @cached_property
    def directory(self):
        return scms.Directory.of(self.identities)

    def verifier(self, **options):
        chain = self.directory.certificates.values()
        return pcert.Verifier(trust=[self.directory["root"]], chain=chain, **options)

    def pseudonym(self, identifier):
        return capture.pseudonym(self.identities, NOW - timedelta(hours=1), identifier)

    @cached_property
    def signer(self):
        return self.pseudonym(pcert.LinkageData(PERIOD, os.urandom(9)))

    @cached_property
    def signer_file(self):
        path = self.folder / "pseudonym.oer"
        path.write_bytes(self.signer.certificate.encoded)
        return path

    @cached_property
    def frames(self):
        return self.scaled(capture.FRAMES)

    @cached_property
    def capture(self):
        return capture.write_capture(self.folder / "capture", self.frames)

    def bare_verify(self):
        """A call that verifies one signature with `cryptography`, and does nothing else."""
        payload, scheme, key = os.urandom(100), ec.ECDSA(hashes.SHA256()), self.signer.key
        public, signature = key.public_key(), key.sign(payload, scheme)
        return lambda: public.verify(signature, payload, scheme)

    @cached_property
    def java(self):
        """Bouncy Castle's seconds for each operation, or nothing without PCERT_BC_PEER."""
        if not (peer := os.environ.get("PCERT_BC_PEER")):
            return {}
        issuer = self.folder / "aca.oer"
        issuer.write_bytes(self.directory["aca"].encoded)
        # Its speed varies twofold from one JVM to the next, so it too gets its best of several.
        command, times = ["sh", peer, "bench", issuer, self.signer_file], defaultdict(list)
        for _ in range(JAVA_RUNS):
            for line in subprocess.check_output(command, text=True).splitlines():
                name, microseconds, _ = line.split()
                times[name].append(float(microseconds))
        print("Bouncy Castle's runs, in µs:", dict(times), file=sys.stderr)
        return {name: min(runs) / 1e6 for name, runs in times.items()}
