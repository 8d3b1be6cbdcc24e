"""The rows for issuing: butterfly keys, one pseudonym, and the whole of `pcert issue`."""

import compileall
import io
import shutil
import subprocess
import zipfile
from pathlib import Path

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec

import pcert
from pcert import scms
from pcert._bench.workloads import published_caterpillar
from pcert.butterfly import ecc, rsa
from tests.benchmarks.measuring import PCERT, ROUNDS, Row, best, best_runs, run, seconds
from tests.benchmarks.setting import NOW

RELEASE = "727640a"
FLEET_DEVICES, BATCH_DEVICES, PER_DEVICE = 500, 10, 20


def keys(setting):
    java = setting.java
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
    yield Row("P-256 cocoon key, of a period's 20", cocoon, "Bouncy Castle", java.get("cocoon_key"))
    yield Row("P-256 butterfly key", butterfly, "Bouncy Castle", java.get("butterfly_key"))
    yield Row("RSA-3072 J, of 20", j, "pcert's P-256 cocoon key", cocoon)
    yield Row("RSA-3072 H, of 20", h, "pcert's P-256 butterfly key", butterfly)
    scalar, curve = ecc.expansion_values(public, 0, [0])[0], ec.SECP256R1()
    cocoon, j, h, floor = best(
        [
            lambda: ecc.cocoon_keys(public, 0, [0]),
            lambda: rsa.cocoon_keys(big.public, big.alpha, 1),
            lambda: rsa.butterfly_keys(j_keys[:1], big.beta),
            lambda: ec.derive_private_key(scalar, curve).public_key().public_numbers(),
        ]
    )
    yield Row("P-256 cocoon key, alone", cocoon, "Bouncy Castle", java.get("cocoon_key"))
    yield Row("Its calls into `cryptography` alone", floor, "Bouncy Castle", java.get("cocoon_key"))
    yield Row("RSA-3072 J, alone", j, "pcert's lone P-256 cocoon key", cocoon)
    yield Row("RSA-3072 H, alone", h, "pcert's P-256 butterfly key", butterfly)


def pseudonym(setting):
    count, floor_calls, times = BATCH_DEVICES * PER_DEVICE, _pseudonym_floor(), []
    for _ in range(ROUNDS):
        certify = _ready_to_certify(setting)
        times.append((seconds(certify) / count, seconds(floor_calls, count)))
    own, floor = map(min, zip(*times, strict=True))
    work = "One explicit pseudonym: RA and ACA, with envelopes"
    yield Row(work, own, "its own `cryptography` calls", floor, as_cost=True)
    yield Row("", own, "Bouncy Castle's bare curve work", setting.java.get("pseudonym"))


def _ready_to_certify(setting):
    """Takes a batch of devices as far as their linkage values, and returns the next step."""
    stores = {role: scms.Database() for role in setting.identities}

    def party(kind, role):
        return kind(setting.identities[role], setting.directory, stores[role])

    device, eca = scms.EndEntity(setting.directory), party(scms.EnrollmentCA, "eca")
    ra, aca = party(scms.RegistrationAuthority, "ra"), party(scms.AuthorizationCA, "aca")
    authorities = [party(scms.LinkageAuthority, role) for role in ("la1", "la2")]
    order = scms.Order(validity=pcert.Validity(pcert.to_time32(NOW), pcert.Duration(169, "hours")))
    for _ in range(BATCH_DEVICES):
        enrolling = device.request_enrollment(at=NOW, validity=setting.directory["eca"].validity)
        response = eca.enroll(enrolling.message, at=NOW, open_to_all=True)
        enrollment = device.accept_enrollment(enrolling, response, at=NOW)
        request = device.request_certificates(enrollment, order, at=NOW)
        ra.accept(request.message, at=NOW, count=PER_DEVICE)
    for request in ra.la_requests(at=NOW):
        for authority in authorities:
            ra.collect(authority.answer(request, at=NOW), at=NOW)

    def certify():
        requests = list(ra.aca_requests(at=NOW))
        assert len(requests) == BATCH_DEVICES * PER_DEVICE
        with stores["aca"].transaction():
            responses = [aca.issue(request, at=NOW) for request in requests]
        with stores["ra"].transaction():
            for response in responses:
                ra.collect(response, at=NOW)

    return certify


def _pseudonym_floor():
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

    return calls


def issue(setting):
    devices, out = setting.scaled(FLEET_DEVICES), setting.folder / "fleet"

    def fleet(jobs=1, **environment):
        shutil.rmtree(out, ignore_errors=True)
        options = ["--out", out, "--devices", devices, "--count", PER_DEVICE, "--jobs", jobs]
        return run([*PCERT, "issue", *options], jobs=jobs, **environment)

    starters = [fleet, lambda: fleet(jobs=2)]
    if source := _released_source(setting.folder / "release"):
        starters.append(lambda: fleet(PYTHONPATH=str(source)))
    one, two, *released = best_runs(starters, rounds=2)
    work, theirs = (
        f"`pcert issue` of {devices * PER_DEVICE:,} certificates",
        released[0].seconds if released else None,
    )
    yield Row(work, one.seconds, f"the release at {RELEASE}", theirs, one.megabytes)
    yield Row("The same with `--jobs 2`", two.seconds, "one job", one.seconds, two.megabytes)


def _released_source(folder):
    """The `src` folder of the release, or None in a copy that lacks the history."""
    command = ["git", "archive", "--format=zip", RELEASE]
    try:
        archive = subprocess.check_output(command, cwd=Path(__file__).parents[2])
    except (OSError, subprocess.CalledProcessError):
        return None
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    compileall.compile_dir(folder / "src", quiet=1)
    return folder / "src"
