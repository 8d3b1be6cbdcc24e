import json
import re
import shutil
from datetime import UTC, datetime, timedelta
from itertools import islice

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec

import pcert
from pcert._scms.keyring import Keyring
from pcert._storage.decryption_keys import _likely_sizes, add_folder
from tests.support.output import documents
from tools.vectors.chains import Chain

FORMATS = ["text", "json", "explain", "html", "xer", "asn1"]
AES_KEY = bytes(range(16))
KEY_FILES = {"key": "-enc.key", "cert": ".oer"}


def opened(run, *arguments, **options):
    """The JSON of a decode that left no ciphertext closed."""
    result = run("decode", "--format", "json", *arguments, **options)
    assert "warning" not in result.stderr
    for document in documents(result):
        assert json.dumps(document).count('"encryptedData":') == len(document.get("decrypted", ()))
    return result.stdout


@pytest.mark.parametrize("form", FORMATS)
def test_every_format_opens_a_run_and_prints_no_private_key(run, issued, form):
    files = [min(issued.glob(f"messages/0{step}-*")) for step in (3, 7, 8, 9)]
    result = run("decode", "--format", form, "--pki", issued, *files)
    for inside in ("eeRaCertRequest", "acaEeCertResponse", "privateKeyInfo", "eeRaDownloadRequest"):
        assert inside in result.stdout
    assert not result.stderr
    digits = re.sub("[^0-9a-f]", "", result.stdout.lower())
    for path in issued.rglob("*.pem"):
        key = serialization.load_pem_private_key(path.read_bytes(), None)
        assert f"{key.private_numbers().private_value:064x}"[:16] not in digits


@pytest.mark.parametrize(
    "options",
    [
        "--periods 2 --implicit",
        "--butterfly unified",
        "--butterfly compact",
        "--curve brainpoolP384r1",
        "--scheme rsa --rsa-bits 1024",
        "--devices 2",
    ],
)
def test_all_the_messages_of_every_kind_of_run_open(run, here, options):
    run("issue", "--out", "run", "--count", 2, *options.split())
    assert "acaEeCertResponse" in opened(run, "run/messages", "--pki", "run")


@pytest.mark.parametrize("butterfly", ["original", "none-encrypted"])
def test_a_response_opens_before_the_device_has_downloaded_it(run, here, butterfly):
    run("issue", "--out", "run", "--count", 1)
    pki, amount = ("--pki", "run/pki"), ("--periods", 2) if butterfly == "original" else ()
    order = "--butterfly", butterfly, "--start", datetime.now(UTC) + timedelta(days=14)
    run("ee", "request", "run/device", *pki, *order, "--out", "request.oer")
    run("ra", "accept", "request.oer", *pki, *amount, "--count", 1, "--out", "ack.oer")
    run("ee", "accept", "run/device", "ack.oer", *pki)
    if amount:
        run("ra", "forward", "--to", "la", *pki, "--out", "to-la")
        for la in (1, 2):
            run("la", "answer", "to-la", "--la", la, *pki, "--out", "from-la")
        run("ra", "collect", "from-la", *pki)
    run("ra", "forward", "--to", "aca", *pki, "--out", "to-aca")
    run("aca", "issue", "to-aca", *pki, "--out", "from-aca")
    assert "acaEeCertResponse" in opened(run, "from-aca", "--pki", "run")


def test_an_rsa_request_has_one_key_to_try_and_no_cocoon_keys(issued_rsa):
    keyring = Keyring()
    add_folder(keyring, issued_rsa / "device", None)
    assert len(list(islice(keyring._unsearched, 10))) == 1


def test_what_a_device_holds_bounds_the_keys_that_are_guessed(here):
    def most_guesses():
        return max(periods * count for periods, count in _likely_sizes(here))

    assert most_guesses() == 160 * 255
    (here / "certs").mkdir()
    (here / "certs/626_3.oer").touch()
    assert most_guesses() == 160 * 20
    (here / "certs/626_59-0123456789abcdef.oer").touch()
    assert most_guesses() == 160 * 60


def test_a_pki_and_a_device_may_lie_apart(run, issued, here):
    shutil.copytree(issued / "device", "device")
    response = min(issued.glob("messages/08-*"))
    closed = run("decode", response, "--pki", issued / "pki")
    assert "none of the keys opens what is encrypted to rekRecipInfo" in closed.stderr
    assert "cocoon key" in opened(run, response, "--pki", issued / "pki", "--pki", "device")


def test_a_passphrase_is_needed_only_for_a_key_that_is_used(run, here):
    secret = {"PCERT_PASSPHRASE": "open sesame"}
    run("issue", "--out", "run", "--count", 1, env=secret)
    run("decode", "run/messages/04-ra-ee-ack.oer", "--pki", "run")
    for file in here.glob("run/messages/0[38]-*"):
        assert "PCERT_PASSPHRASE" in run("decode", file, "--pki", "run", status=3).stderr
        assert "decrypted" in opened(run, file, "--pki", "run", env=secret)


def test_a_key_opens_with_its_certificate_given_or_among_the_files(run, issued):
    request, ra = issued / "messages/03-ee-ra-request.oer", issued / "pki/ra.oer"
    key = "--key", issued / "pki/ra/encryption.pem"
    assert "eeRaCertRequest" in opened(run, "-", *key, "--cert", ra, stdin=request.read_bytes())
    assert "eeRaCertRequest" in opened(run, request, ra, *key)
    assert "--cert gives the certificate" in run("decode", request, *key).stderr
    wrong = run("decode", request, *key, "--cert", issued / "pki/aca.oer", status=3)
    assert "no --key is the encryption key of certificate" in wrong.stderr


def test_every_kind_of_recipient_and_of_key_file(run, here):
    key = ec.generate_private_key(ec.BrainpoolP256R1())
    (here / "raw.hex").write_text(f"{key.private_numbers().private_value:064x}\n")
    (here / "aes").write_bytes(AES_KEY)
    (here / "aes.hex").write_text(AES_KEY.hex(":"))
    point = key.public_key().public_bytes(
        serialization.Encoding.X962, serialization.PublicFormat.CompressedPoint
    )
    public = "eciesBrainpoolP256r1", (f"compressed-y-{point[0] - 2}", point[1:])
    carried = "public", {"supportedSymmAlg": "aes128Ccm", "publicKey": public}
    (here / "signed.oer").write_bytes(signed := Chain().message(encryptionKey=carried))
    for recipient, file in [
        (pcert.Recipient.from_public_key(key.public_key()), "raw.hex"),
        (pcert.Recipient.from_signed_data(signed), "raw.hex"),
        (pcert.Recipient.from_symmetric_key(AES_KEY), "aes"),
        (pcert.Recipient.from_symmetric_key(AES_KEY, direct=True), "aes.hex"),
    ]:
        sealed = pcert.encrypt(b"\xca\xfe\xf0\x0d", [recipient])
        printed = opened(run, "-", "signed.oer", "--key", file, stdin=sealed)
        assert '"unsecuredData": "CAFEF00D"' in printed
        assert AES_KEY.hex() not in printed.lower()


def test_an_etsi_response_opens_under_its_request_in_either_order(run, corpus):
    folder = corpus / "etsi/c2c"
    keys = [f"--{o}={folder}/{ca}{end}" for ca in ("ea", "aa") for o, end in KEY_FILES.items()]
    for step in ("01-enrolment", "03-authorization", "03-validation"):
        files = folder / f"{step}-response.oer", folder / f"{step}-request.oer"
        assert '"responseCode": "ok"' in opened(run, *files, *keys)
    assert "give its request too" in run("decode", files[0], *keys).stderr


def test_an_altered_ciphertext_is_an_error_and_its_envelope_is_shown(run, issued):
    data = bytearray((issued / "messages/03-ee-ra-request.oer").read_bytes())
    data[-1] ^= 1
    result = run("decode", "-", "--pki", issued, stdin=bytes(data), status=1)
    assert "certRecipInfo" in result.stdout
    assert "ccmCiphertext does not open" in result.stderr


def test_layers_within_layers_stop_at_the_limit(run, here):
    (here / "aes").write_bytes(AES_KEY)
    data, recipient = b"\x03\x80\x01\xaa", pcert.Recipient.from_symmetric_key(AES_KEY, direct=True)
    for _ in range(8):
        data = pcert.encrypt(data, [recipient], is_spdu=True)
    assert '"unsecuredData": "AA"' in opened(run, "-", "--key", "aes", stdin=data)
    data = pcert.encrypt(data, [recipient], is_spdu=True)
    assert "limit of 8" in run("decode", "-", "--key", "aes", stdin=data, status=1).stderr


def test_the_json_still_encodes_to_the_same_bytes_unless_a_plaintext_is_edited(run, issued):
    path = issued / "messages/03-ee-ra-request.oer"
    printed = opened(run, path, "--pki", issued)
    assert run("encode", "-", "--out", "-", stdin=printed).stdout_bytes == path.read_bytes()
    edited = printed.replace('"explicit"', '"implicit"')
    assert "does not encrypt" in run("encode", "-", "--out", "-", stdin=edited, status=3).stderr


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("--cert note", 2, "--cert needs --key"),
        ("--key -", 2, "not from standard input"),
        ("--key note", 3, "note: not a private key"),
        ("--key absent", 3, "cannot read absent"),
        ("--pki .", 3, "is not a PKI, a device or the output"),
    ],
)
def test_a_wrong_key_option_is_explained(run, here, arguments, status, words):
    (here / "note").write_text("hello")
    assert words in run("decode", "note", *arguments.split(), status=status).stderr
