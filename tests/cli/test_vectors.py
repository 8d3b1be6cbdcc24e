import copy
import json
import shutil

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

import pcert
from pcert._bundled import bundled
from pcert._vectors import suite
from pcert._vectors.fields import rsa_caterpillar

CASES = list(suite.cases(bundled("vectors")))
FIRST_OF_KIND = {case.kind: case for case in reversed(CASES)}


def leaves(holder):
    for key, value in holder.items() if isinstance(holder, dict) else enumerate(holder):
        yield from leaves(value) if isinstance(value, dict | list) else [(holder, key)]


def changed(value):
    if isinstance(value, str):
        middle = len(value) // 2
        return value[:middle] + ("1" if value[middle] == "0" else "0") + value[middle + 1 :]
    return not value if isinstance(value, bool) else (value or 0) + 1


@pytest.mark.parametrize("kind", suite.KINDS)
@pytest.mark.parametrize("side", ["given", "expected"])
def test_any_changed_value_is_noticed(kind, side):
    case = copy.deepcopy(FIRST_OF_KIND[kind])
    assert suite.faults(case) == []
    for holder, key in leaves(getattr(case, side)):
        original = holder[key]
        if key != "time32":  # a second later, the same verdicts are right
            holder[key] = changed(original)
            assert suite.faults(case), key
            holder[key] = original


def test_check_exits_1_and_names_the_place(run, here):
    shutil.copy(bundled("vectors") / "paper-example.json", here)
    assert run("vectors", "check", here).stdout == "1 vector(s) right, 0 wrong\n"
    path = here / "paper-example.json"
    path.write_text(path.read_text().replace(" 4747396177487\n", " 917934476807\n"))
    assert "ten-bit-primes: output.H[1] is wrong" in run("vectors", "check", here, status=1).stdout


def test_an_export_has_raw_files_which_are_checked_too(run, here):
    run("vectors", "export", "--out", "kit")
    assert (here / "kit/README.md").exists()
    for path in (here / "kit").glob("*.json"):
        if path.stem != "paper-example":
            path.unlink()
    raw = here / "kit/oer/paper-example/ten-bit-primes/certificates-2.oer"
    assert pcert.Certificate.from_bytes(raw.read_bytes()).public_key().exponent == 4747396177487
    run("verify", "--signature-only", raw, "--chain", raw.with_name("issuer.oer"))
    raw.write_bytes(b"")
    assert "differs from the JSON" in run("vectors", "check", "kit", status=1).stdout


@pytest.mark.parametrize(
    "contents",
    [
        None,
        [],
        {"format": 1, "kind": "linkage", "cases": []},
        {"format": 1, "kind": "linkage", "cases": [{"name": "../x", "input": {}, "output": {}}]},
    ],
)
def test_a_folder_without_usable_vectors_does_not_pass(run, here, contents):
    if contents is not None:
        (here / "a.json").write_text(json.dumps(contents))
    assert "error" in run("vectors", "check", here, status=3).stderr


def test_openssl_decrypts_each_rsa_ciphertext():
    oaep = padding.OAEP(padding.MGF1(hashes.SHA256()), hashes.SHA256(), None)
    for case in (case for case in CASES if case.kind == "rsa-expansion"):
        ciphertext = bytes.fromhex(case.expected["ciphertextUnderH1"])
        assert (
            rsa_caterpillar(case.given).private_key().decrypt(ciphertext, oaep).hex()
            == case.given["message"]
        )
