"""pcert beside asn1tools, pycrate and Bouncy Castle, on one core in one run. See `make bench`.

Bouncy Castle takes part when PCERT_BC_PEER names a command that answers `bench ISSUER CERT`.
"""

import os
import subprocess
import sys
import tempfile
import time
import timeit
from datetime import UTC, datetime
from pathlib import Path

import asn1tools
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from pycrate_asn1dir import ITS_IEEE1609_2

import pcert
from pcert import scms
from pcert._asn1 import module_files
from pcert._bench.workloads import published_caterpillar
from pcert._fleet.exchange import Exchange
from pcert.butterfly import ecc, rsa

ROUNDS = 15
JAVA_RUNS = 4
NOW = datetime.now(UTC)


def best(work, number=300):
    """Microseconds for each of several workloads: the best round, with the rounds interleaved."""
    rounds = [[timeit.timeit(call, number=number) for call in work] for _ in range(ROUNDS)]
    return [min(times) / number * 1e6 for times in zip(*rounds, strict=True)]


def provisioned(identities, devices):
    """An exchange that is ready for the RA to expand, and its devices."""
    stores = {role: scms.Database() for role in identities}
    exchange = Exchange(scms.Directory.of(identities), identities, stores, NOW)
    order = scms.Order(validity=pcert.Validity(pcert.to_time32(NOW), pcert.Duration(169, "hours")))
    made = [exchange.request(f"car-{number}", order, 20, 1) for number in range(devices)]
    exchange.link()
    return exchange, made


def pseudonym_time(identities):
    times = []
    for _ in range(ROUNDS):
        exchange, _ = provisioned(identities, 10)
        start = time.perf_counter()
        exchange.certify()
        times.append((time.perf_counter() - start) / 200 * 1e6)
    return min(times)


def pseudonym_floor():
    """The calls into `cryptography` that one pseudonym needs, and nothing else."""
    curve, scheme, ecdh = ec.SECP256R1(), ec.ECDSA(hashes.SHA256()), ec.ECDH()
    key = ec.generate_private_key(curve)
    public, signature = key.public_key(), key.sign(b"", scheme)
    scalar, point = key.private_numbers().private_value, ecc.Point.from_key(public).to_bytes()

    def calls():
        for _ in range(2):  # B and Q; the request and the response; c and the ECIES key
            ec.derive_private_key(scalar, curve).public_key().public_numbers()
            ec.EllipticCurvePublicKey.from_encoded_point(curve, point)
            public.verify(signature, b"", scheme)
            ec.generate_private_key(curve).private_numbers()
        for _ in range(4):  # the request, the certificate, and the two responses
            key.sign(b"", scheme)
        key.exchange(ecdh, public)

    return best([calls], 50)[0]


def process_times(*commands):
    def once(command):
        start = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return (time.perf_counter() - start) * 1e6

    rounds = [[once(command) for command in commands] for _ in range(ROUNDS)]
    return [min(times) for times in zip(*rounds, strict=True)]


def bouncy_castle(issuer, certificate):
    if not (peer := os.environ.get("PCERT_BC_PEER")):
        return {}
    # Its speed varies twofold from one JVM to the next, so it too gets its best of several.
    times = {}
    for _ in range(JAVA_RUNS):
        output = subprocess.check_output(["sh", peer, "bench", issuer, certificate], text=True)
        for name, microseconds, _ in map(str.split, output.splitlines()):
            times.setdefault(name, []).append(float(microseconds))
    print("Bouncy Castle's runs:", times, file=sys.stderr)
    return {name: min(runs) for name, runs in times.items()}


def row(work, own, peer, theirs, target=None, *, at_most=False):
    if theirs is None:
        print(f"| {work} | {own:,.1f} | {peer} | not given | | |")
        return
    ratio = own / theirs if at_most else theirs / own
    outcome = ""
    if target:
        met = ratio <= target if at_most else ratio >= target
        outcome = f"{'at most ' * at_most}{target}×: {'met' if met else 'missed'}"
    shown = f"{ratio:.2f}× {'the time' if at_most else 'as fast'}"
    print(f"| {work} | {own:,.1f} | {peer} | {theirs:,.1f} | {shown} | {outcome} |")


def codec_rows(data, java):
    stock = asn1tools.compile_files([str(file) for file in module_files()], "oer")
    theirs = ITS_IEEE1609_2.Ieee1609Dot2.Certificate
    value = pcert.decode(data, "Certificate")
    own, plain, tools, crate = best(
        [
            lambda: pcert.Certificate.from_bytes(data),
            lambda: pcert.decode(data, "Certificate"),
            lambda: stock.decode("Certificate", data, check_constraints=True),
            lambda: theirs.from_coer(data),
        ]
    )
    row("Decode a certificate: `Certificate.from_bytes`", own, "asn1tools", tools, 4)
    row("", own, "pycrate", crate)
    row("", own, "Bouncy Castle", java.get("decode"))
    row("The same to plain values: `decode`", plain, "asn1tools", tools, 4)
    own, tools, crate = best(
        [
            lambda: pcert.encode(value, "Certificate"),
            lambda: stock.encode("Certificate", value, check_constraints=True),
            theirs.to_coer,
        ]
    )
    row("Encode a certificate", own, "asn1tools", tools, 4)
    row("", own, "pycrate", crate)
    row("", own, "Bouncy Castle", java.get("encode"))


def verify_rows(directory, signer):
    verifier = pcert.Verifier(trust=[directory["root"]], chain=directory.certificates.values())
    payload, scheme = os.urandom(100), ec.ECDSA(hashes.SHA256())
    whole, short = (
        pcert.sign(payload, signer, psid=32, generation_time=NOW, digest_only=digest)
        for digest in (False, True)
    )
    public, signature = signer.key.public_key(), signer.key.sign(payload, scheme)
    carried, named, bare = best(
        [
            lambda: verifier.verify(whole, at=NOW),
            lambda: verifier.verify(short, at=NOW),
            lambda: public.verify(signature, payload, scheme),
        ]
    )
    peer = "a bare `cryptography` verify"
    row("Verify a message that carries a known signer", carried, peer, bare, 1.6, at_most=True)
    row("Verify a message that names it by digest", named, peer, bare, 1.6, at_most=True)


def key_rows(java):
    public, big = ecc.generate_caterpillar().public(), published_caterpillar(3072)
    cocoons, j_keys = (
        ecc.cocoon_keys(public, 0, range(20)),
        rsa.cocoon_keys(big.public, big.alpha, 20),
    )
    times = best(
        [
            lambda: ecc.cocoon_keys(public, 0, range(20)),
            lambda: [ecc.butterfly_key(cocoon) for cocoon in cocoons],
            lambda: rsa.cocoon_keys(big.public, big.alpha, 20),
            lambda: rsa.butterfly_keys(j_keys, big.beta),
        ],
        30,
    )
    cocoon, butterfly, j, h = (total / 20 for total in times)
    row("P-256 cocoon key, of a period's 20", cocoon, "Bouncy Castle", java.get("cocoon_key"), 2.5)
    row("P-256 butterfly key", butterfly, "Bouncy Castle", java.get("butterfly_key"), 2.5)
    row("RSA-3072 J, of 20", j, "pcert's P-256 cocoon key", cocoon, 20)
    row("RSA-3072 H, of 20", h, "pcert's P-256 butterfly key", butterfly, 20)
    scalar, curve = ecc.expansion_values(public, 0, [0])[0], ec.SECP256R1()
    cocoon, j, h, floor = best(
        [
            lambda: ecc.cocoon_keys(public, 0, [0]),
            lambda: rsa.cocoon_keys(big.public, big.alpha, 1),
            lambda: rsa.butterfly_keys(j_keys[:1], big.beta),
            lambda: ec.derive_private_key(scalar, curve).public_key().public_numbers(),
        ]
    )
    row("P-256 cocoon key, alone", cocoon, "Bouncy Castle", java.get("cocoon_key"), 2.5)
    row("Its calls into `cryptography` alone", floor, "Bouncy Castle", java.get("cocoon_key"))
    row("RSA-3072 J, alone", j, "pcert's lone P-256 cocoon key", cocoon, 20)
    row("RSA-3072 H, alone", h, "pcert's P-256 butterfly key", butterfly, 20)


def main():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    identities = scms.create_pki(NOW.replace(year=NOW.year - 1, day=1))
    directory = scms.Directory.of(identities)
    exchange, (device,) = provisioned(identities, 1)
    exchange.certify()
    exchange.download(device, 1)
    (archive,) = device.downloads.values()
    signer = exchange.ee.accept_download(device.pending, archive, at=NOW)[0].credential

    with tempfile.TemporaryDirectory() as folder:
        issuer, certificate = Path(folder, "aca.oer"), Path(folder, "pseudonym.oer")
        issuer.write_bytes(directory["aca"].encoded)
        certificate.write_bytes(signer.certificate.encoded)
        java = bouncy_castle(issuer, certificate)
        print("| Work | pcert, µs | Peer | Peer, µs | pcert is | Target |")
        print("|---|--:|---|--:|---|---|")
        codec_rows(signer.certificate.encoded, java)
        verify_rows(directory, signer)
        key_rows(java)
        own, theirs = pseudonym_time(identities), java.get("pseudonym")
        row("One explicit pseudonym: RA and ACA, with envelopes", own, "Bouncy Castle", theirs, 2)
        row("Its calls into `cryptography` alone", pseudonym_floor(), "Bouncy Castle", theirs)
        decoding, importing = process_times(
            [Path(sys.executable).with_name("pcert"), "decode", certificate],
            [sys.executable, "-c", "import asn1tools"],
        )
        row(
            "`pcert decode`, whole process",
            decoding,
            "`import asn1tools`",
            importing,
            1.5,
            at_most=True,
        )


if __name__ == "__main__":
    main()
