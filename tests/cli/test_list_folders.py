import pytest

import pcert


@pytest.mark.parametrize("kept", [0.3, 0.6, 0.99])
def test_a_cut_delta_in_a_folder_does_not_undo_its_deletion(run, here, kept):
    root = "--signer", "root.oer", "--key", "root.pem"
    run("cert", "create", "--profile", "etsi-root", "--out", "root.oer")
    issuer = "--issuer", "root.oer", "--issuer-key", "root.pem"
    run("cert", "create", "--profile", "etsi-aa", *issuer, "--out", "aa.oer")
    run("trust-list", "ctl", *root, "--aa", "aa.oer=https://aa.example/", "--out", "lists/0.oer")
    (here / "lists/README.txt").write_text("The lists of the bench, as they were downloaded.\n" * 9)
    check = "verify", "aa.oer", "--trust", "root.oer", "--trust-list", "lists"
    run(*check)
    deletion = "--delta", "--sequence", 1, "--delete", "aa.oer"
    run("trust-list", "ctl", *root, *deletion, "--out", "lists/1.oer")
    run(*check, status=1)
    delta = (here / "lists/1.oer").read_bytes()
    (here / "lists/1.oer").write_bytes(delta[: int(len(delta) * kept)])
    assert "1.oer" in run(*check, status=3).stderr


def test_load_names_the_mistake_of_contents_given_as_text():
    with pytest.raises(pcert.InputError, match="as bytes"):
        pcert.load("\x03\x81\x00")
