import shutil
import subprocess
from importlib.util import find_spec

import pytest

import pcert
from tests.support import frames
from tests.support.catalogue import certificates, confirmed_by
from tests.support.needs import need
from tests.support.output import certificate, key_file
from tools.vectors.chains import Chain


@pytest.fixture(scope="module")
def pycrate():
    need(find_spec("pycrate_asn1dir"), "pycrate is not installed")
    from pycrate_asn1dir.ITS_IEEE1609_2 import Ieee1609Dot2

    return Ieee1609Dot2


def re_encoded(type_, data):
    try:
        type_.from_coer(data)
        return type_.to_coer()
    except Exception:  # pycrate raises many kinds
        return None


def test_pycrate_reads_the_default_certificates_and_their_chain(pycrate, issued):
    for path in [*(issued / "certs").iterdir(), *(issued / "pki").glob("*.oer")]:
        assert re_encoded(pycrate.Certificate, path.read_bytes()) == path.read_bytes()
        theirs = pycrate.Certificate.get_val()["toBeSigned"]
        ours = pcert.decode(path.read_bytes(), "Certificate")["toBeSigned"]
        for field in ("id", "validityPeriod", "appPermissions", "verifyKeyIndicator"):
            assert theirs[field] == ours[field]


def test_pycrate_reads_the_envelope_of_every_message(pycrate, issued):
    for path in (issued / "messages").glob("*.oer"):
        assert re_encoded(pycrate.Ieee1609Dot2Data, path.read_bytes()) == path.read_bytes(), (
            path.name
        )


def test_pycrate_sees_an_rsa_key_as_one_unknown_alternative(pycrate, issued_rsa):
    pycrate.Certificate.from_coer(min((issued_rsa / "certs").iterdir()).read_bytes())
    value = pycrate.Certificate.get_val()
    assert value["toBeSigned"]["verifyKeyIndicator"][1][0].startswith("_ext_")
    assert value["signature"][0] == "ecdsaNistP256Signature"


def test_the_catalogue_names_exactly_the_vectors_that_pycrate_confirms(pycrate):
    same = {
        name for name, data, _ in certificates() if re_encoded(pycrate.Certificate, data) == data
    }
    assert same == confirmed_by("pycrate")


def test_tshark_dissects_a_pseudonym(run, here, pseudonym):
    need(shutil.which("tshark"), "tshark is not installed")
    signer = "--cert", pseudonym, "--key", key_file(pseudonym)
    message = run("sign", "-", *signer, "--out", "-", stdin=bytes(40)).stdout_bytes
    frame = frames.ethernet(frames.GEONETWORKING, frames.geonetworking(message))
    (here / "one.pcap").write_bytes(frames.pcap(frames.ETHERNET, [frame]))
    fields = [f"-eieee1609dot2.{name}" for name in ("iCert", "linkage_value", "hours", "sSig")]
    output = subprocess.check_output(
        ["tshark", "-n", "-r", "one.pcap", "-Tfields", *fields], text=True
    )
    data = certificate(pseudonym).id
    signatures = f"{pseudonym.read_bytes()[-32:].hex()},{message[-32:].hex()}"
    assert output.split() == [str(data.i), data.value.hex(), "169", signatures]


def test_tshark_finds_every_message_of_a_written_capture(here, corpus_objects):
    need(shutil.which("tshark"), "tshark is not installed")
    chain = Chain()
    made = [chain.message(psid=psid) for psid in (32, 35, 36, 37, 38, 130, 131, 256, 2113687)]
    lines = "\n".join(data.hex() for data in [*made, *(item.data for item in corpus_objects)])
    records = list(pcert.convert(lines.encode(), "pcap"))
    (here / "all.pcap").write_bytes(b"".join(records))
    fields = "-eieee1609dot2.protocolVersion", "-ewsmp.psid", "-ewsmp.wave_ie_len"
    command = ["tshark", "-n", "-r", "all.pcap", "-Tfields", "-Eoccurrence=f", *fields]
    rows = [line.split("\t") for line in subprocess.check_output(command, text=True).splitlines()]
    assert len(rows) == len(records) > 80
    for (version, psid, length), item in zip(rows, pcert.load("all.pcap"), strict=True):
        # In WSMP, Wireshark 4.0 looks for IEEE 1609.2 under the PSIDs of BSM and SPaT alone.
        if not psid or int(psid, 0) in (32, 130):
            assert version == "3"
        else:
            assert int(length) == len(item.data)
