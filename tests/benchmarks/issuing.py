"""The rows for issuing: butterfly keys, one pseudonym, and the whole of `pcert issue`."""

import compileall
import io
import shutil
import subprocess
import zipfile
from pathlib import Path

from cryptography.hazmat.primitives import hashes, hmac
from cryptography.hazmat.primitives.asymmetric import ec, utils
from cryptography.hazmat.primitives.ciphers.aead import AESCCM
from cryptography.hazmat.primitives.kdf.x963kdf import X963KDF

import pcert
from pcert import scms
from pcert._bench.workloads import published_caterpillar
from pcert._fleet.exchange import STRIDE
from pcert._scms.aca import issue_all
from pcert._scms.ra import collect_all
from pcert.butterfly import ecc, rsa
from tests.benchmarks.measuring import PCERT, ROUNDS, Row, best, best_runs, run, seconds
from tests.benchmarks.setting import NOW

RELEASE = "4a3b2a0"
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
    count, floors, times = BATCH_DEVICES * PER_DEVICE, (_curve_calls(), _other_calls()), []
    for _ in range(ROUNDS):
        ways = [seconds(_ready_to_certify(setting, way)) / count for way in (_in_strides, _singly)]
        times.append((*ways, *(seconds(calls, count) for calls in floors)))
    own, singly, curve, other = map(min, zip(*times, strict=True))
    work = "One explicit pseudonym of a batch: RA and ACA, with envelopes"
    yield Row(work, own, "its curve calls into `cryptography`", curve, as_cost=True)
    yield Row("", own, "all its calls into `cryptography`", curve + other, as_cost=True)
    yield Row("", own, "the same curve work in Bouncy Castle", setting.java.get("exchange"))
    work = "The same, one message at a time"
    yield Row(work, singly, "its curve calls into `cryptography`", curve, as_cost=True)


def _in_strides(aca, ra, requests):
    """As `pcert issue` does it."""
    for start in range(0, len(requests), STRIDE):
        collect_all(ra, issue_all(aca, requests[start : start + STRIDE], NOW), NOW)


def _singly(aca, ra, requests):
    for response in [aca.issue(request, at=NOW) for request in requests]:
        ra.collect(response, at=NOW)


def _ready_to_certify(setting, way):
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
        with stores["aca"].transaction(), stores["ra"].transaction():
            way(aca, ra, requests)

    return certify


def _curve_calls():
    """The curve operations that one pseudonym needs, and nothing else."""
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


def _other_calls():
    """The rest of what one pseudonym asks of `cryptography`."""
    key, sha256, message = ec.generate_private_key(ec.SECP256R1()), hashes.SHA256(), bytes(300)
    public, signature = key.public_key(), key.sign(b"", ec.ECDSA(sha256))
    (r, s), fresh = utils.decode_dss_signature(signature), hashes.Hash(sha256)
    secret, aes_key, nonce = bytes(32), bytes(16), bytes(12)
    sealed = AESCCM(aes_key).encrypt(nonce, aes_key, None)

    def calls():
        for _ in range(12):  # six signed parts, the request four times, Q and the certificate
            state = fresh.copy()
            state.update(message)
            state.finalize()
        for _ in range(4):  # the four signatures; two keys and two shares from the LAs
            utils.decode_dss_signature(signature)
            AESCCM(aes_key).decrypt(nonce, sealed, None)
        for _ in range(2):  # the two checks; B and Q as the ACA has read them
            utils.encode_dss_signature(r, s)
            public.public_numbers()
        X963KDF(sha256, 48, secret).derive(secret)
        tag = hmac.HMAC(secret, sha256)
        tag.update(aes_key)
        tag.finalize()
        AESCCM(aes_key).encrypt(nonce, message, None)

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
    yield Row(work, one.seconds, "version 0.2.0", theirs, one.megabytes)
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
