"""Lists and CRLs in recordings, and among other files, where damage must not hide one."""

import pytest

import pcert
from pcert._dot2.peer_to_peer import PeerToPeerPdu
from pcert._processes import worker_pool
from pcert._recordings import workers
from tests.support import frames
from tests.support.output import documents
from tests.support.recordings import capture
from tools.vectors.chains import Chain
from tools.vectors.list_parties import Parties, add
from tools.vectors.lists import forged
from tools.vectors.seeded import NOW

P, CHAIN = Parties(), Chain()
CRL = P.crl(P.aa.certificate).to_bytes()
FULL = P.ctl(0, add("aa", P.aa)).to_bytes()
DELTA = P.ctl(1, P.aa.certificate.hashed_id8, full=False).to_bytes()
TRUST = "--trust", "root.oer", "--at", NOW.isoformat()


def plain(packet):
    return frames.ethernet(frames.GEONETWORKING, frames.geonetworking(packet, next_header=1))


def enveloped(packet):
    envelope = pcert.UnsecuredMessage(payload=packet).to_bytes()
    return frames.ethernet(frames.GEONETWORKING, frames.geonetworking(envelope))


def over_udp(packet):
    return frames.ethernet(frames.IPV4, frames.ipv4(frames.udp(enveloped(packet)[14:])))


@pytest.fixture(autouse=True)
def files(here):
    for name in "root", "aa":
        (here / f"{name}.oer").write_bytes(getattr(P, name).certificate.encoded)
    (here / "cam.oer").write_bytes(P.message)
    (here / "ctl.oer").write_bytes(FULL)


@pytest.fixture(params=[plain, enveloped, over_udp])
def record(request, here):
    def write(data, port):
        cam = frames.ethernet(frames.GEONETWORKING, frames.geonetworking(P.message))
        sent = [
            cam,
            plain(frames.single_hop(b"a CAM", 2001)),
            request.param(frames.single_hop(data, port)),
        ]
        (here / "drive.pcap").write_bytes(frames.pcap(frames.ETHERNET, sent * 2))

    return write


@pytest.mark.parametrize(
    ("data", "port", "flag"), [(CRL, 2015, "--crl"), (DELTA, 2014, "--trust-list")]
)
def test_a_broadcast_is_verified_and_applied_on_request(run, record, data, port, flag):
    check = "verify", "drive.pcap", *TRUST, "--trust-list", "ctl.oer"
    record(data, port)
    assert f"only if you add {flag} drive.pcap" in run(*check).stderr
    applied = run(*check, flag, "drive.pcap", status=1)
    assert ("drive.pcap#1: revoked" in applied.stdout, "hint" in applied.stderr) == (True, False)
    record(forged(pcert.Spdu.from_bytes(data)), port)
    assert "drive.pcap#3: bad signature" in run(*check, status=1).stdout


def test_a_broadcast_list_brings_its_cas(run, record):
    record(FULL, 2014)
    run("verify", "drive.pcap", *TRUST)


def test_a_peer_to_peer_response_brings_its_cas(run, here):
    response = PeerToPeerPdu(certificates=[P.aa.certificate]).to_bytes()
    enclosed = pcert.UnsecuredMessage(payload=response).to_bytes()
    for data in response, enclosed, capture([enclosed]), capture([response]):
        (here / "response").write_bytes(data)
        assert "cam.oer: valid" in run("verify", "cam.oer", "response", *TRUST).stdout


@pytest.mark.parametrize("joined", [False, True], ids=["folder", "joined"])
@pytest.mark.parametrize("kind", ["delta", "vouched delta", "etsi crl", "ieee crl"])
def test_no_flipped_bit_makes_a_list_vanish(run, here, kind, joined):
    flag, first, last = {
        "delta": ("--trust-list", FULL, DELTA),
        "vouched delta": ("--trust", FULL, DELTA),
        "etsi crl": ("--crl", P.crl().to_bytes(), CRL),
        "ieee crl": ("--crl", CHAIN.crl(), CHAIN.listing(CHAIN.leaf)),
    }[kind]
    if kind == "ieee crl":
        for name, holder in ("root", CHAIN.root), ("aa", CHAIN.ca), ("cam", CHAIN.leaf):
            (here / f"{name}.oer").write_bytes(holder.certificate.encoded)

    def said(data):
        (here / "lists").mkdir(exist_ok=True)
        (here / "lists/0.ctl").write_bytes(first + data * joined)
        if data and not joined:
            (here / "lists/1.ctl").write_bytes(data)
        source = "lists/0.ctl" if joined else "lists"
        result = run("verify", "cam.oer", "--chain", "aa.oer", *TRUST, flag, source, status=None)
        return result.exit_code, result.output

    silence = said(b"")
    # All that comes before the signer's certificate, in which a flip only spoils the signature.
    for bit in range(joined, 8 * last.index(pcert.Spdu.from_bytes(last).signer[0].encoded), 3):
        damaged = bytearray(last)
        damaged[bit // 8] ^= 1 << bit % 8
        assert said(bytes(damaged)) != silence, bit


def test_what_is_no_list_is_pointed_out(run, here):
    (here / "lists").write_bytes(FULL + P.message + CRL)
    check = "verify", "cam.oer", "--chain", "aa.oer", *TRUST
    assert "lists#2: it is neither" in run(*check, "--trust-list", "lists").stderr
    assert "lists#1 is a trust list" in run(*check, "--crl", "lists", status=1).stderr


def test_the_status_is_in_json_and_can_be_required(run, here):
    check = "verify", "cam.oer", "--chain", "aa.oer", *TRUST
    (document,) = documents(run(*check, "--format", "json"))
    unknown = {
        "certificate": document["chain"][1],
        "status": "unknown",
        "reason": "no CRL was given",
    }
    assert document["revocation"][1] == unknown
    assert "undecided" in run(*check, "--require-crl", status=1).stdout
    (here / "crl.oer").write_bytes(P.crl().to_bytes())
    run(*check, "--require-crl", "--crl", "crl.oer")
    run("verify", "cam.oer", "--signature-only", "--require-crl", status=2)


def test_only_a_large_file_is_shared_among_the_cores(run, here, monkeypatch):
    pools = []
    monkeypatch.setattr(workers, "BATCH", 2)
    monkeypatch.setattr(workers, "usual_jobs", lambda: 2)
    monkeypatch.setattr(workers, "worker_pool", lambda *a: pools.append(a[0]) or worker_pool(*a))
    for count, expected in (3, []), (20, [2]):
        (here / "drive.pcap").write_bytes(capture([P.message] * count + [FULL]))
        check = "verify", "drive.pcap", *TRUST
        assert run(*check).output == run(*check, "--jobs", 1).output
        assert pools == expected


@pytest.mark.parametrize(
    ("data", "flag"), [(DELTA, "--trust-list"), (CHAIN.crl(), "--crl")], ids=["delta", "CRL"]
)
def test_a_list_under_another_psid_is_an_error_in_a_capture_too(run, record, data, flag):
    message = pcert.SignedMessage.from_bytes(data)
    record(message.replace(header=message.header.replace(psid=625)).to_bytes(), 2014)
    assert "under the PSID 625" in run("verify", "cam.oer", flag, "drive.pcap", status=3).stderr
