"""A new PKI has electors. An older folder gains them, and none of its files changes."""

import shutil
from datetime import UTC, datetime
from pathlib import Path

import pytest

import pcert
from pcert import http, scms
from pcert._storage import electors
from tests.storage.test_stored_formats import STORED, restored  # noqa: F401
from tests.support.output import certificate, key, tree, trusting

AT = datetime.fromisoformat(STORED["at"]).replace(tzinfo=UTC)


class KilledError(BaseException):
    pass


def check_approves_root(pki):
    folder = pki / electors.FOLDER
    council = [certificate(path) for path in sorted(folder.glob(".public/elector*.oer"))]
    assert [key(path).public_key() for path in sorted(folder.glob("*.pem"))] == [
        elector.public_key() for elector in council
    ]
    ctl, ra = (folder / ".public/ctl.oer").read_bytes(), certificate(pki / "ra.oer")
    verifier = pcert.Verifier(
        trust=council, trust_lists=[ctl], chain=[certificate(pki / "ica.oer")]
    )
    verifier.verify(ra, at=ra.validity.not_before)
    assert (len(council), scms.MultiSignedCtl.from_message(ctl).contents.quorum) == (3, 2)


def test_a_new_pki_has_them(run, here, issued):
    run("pki", "init", "pki")
    check_approves_root(here / "pki")
    check_approves_root(issued / "pki")


def test_they_are_no_part_of_a_folder_that_is_trusted_or_checked(run, here, issued):
    shutil.copytree(issued, "with")
    shutil.copytree(issued, "without", ignore=shutil.ignore_patterns(electors.FOLDER))
    for words in ("lint {}", "decode {}/pki", "verify {0}/pki --trust {0}/pki"):
        one, other = (run(*words.format(f).split(), status=None) for f in ("with", "without"))
        assert one.stdout == other.stdout.replace("without", "with")
        assert one.exit_code == other.exit_code


def test_serving_adds_them_to_an_old_folder(run, restored):  # noqa: F811
    before, lines = tree(restored), []
    http.application("pki", at=AT, log=lines.append)
    check_approves_root(restored / "pki")
    after = tree(restored)
    assert before.keys() == {name for name in after if electors.FOLDER not in name}
    assert all(after[name] == before[name] for name in before)
    http.application("pki", at=AT, log=lines.append)
    assert (tree(restored), len(lines)) == (after, 1)
    run("verify", "certs/623_0.oer", *trusting(restored / "pki"), "--at", STORED["at"])


def test_the_run_of_an_old_folder_can_still_be_replaced(run, restored):  # noqa: F811
    http.application("pki", at=AT)
    assert "pki" not in run("issue", "--out", ".", "--count", 1, "--force").stderr
    check_approves_root(restored / "pki")


@pytest.mark.parametrize("files", range(8))
def test_a_kill_leaves_all_of_them_or_none(restored, monkeypatch, files):  # noqa: F811
    left, unlink = iter(range(files)), Path.unlink

    def die_after_a_file(path, **options):
        if next(left, None) is None:
            raise KilledError
        unlink(path, **options)

    def die(*_):
        raise KilledError

    with monkeypatch.context() as patch, pytest.raises(KilledError):  # noqa: PT012
        patch.setattr(Path, "unlink", die_after_a_file)
        patch.setattr(Path, "rename", die)
        http.application("pki", at=AT)
    (draft,) = (restored / "pki").glob(".*")
    assert draft.suffix == ".part"
    http.application("pki", at=AT)
    check_approves_root(restored / "pki")
    assert not draft.exists()


def test_their_keys_get_the_passphrase_of_the_others(here):
    scms.PkiFolder.create("pki", AT, passphrase="sesame")
    shutil.rmtree(folder := here / "pki" / electors.FOLDER)
    with pytest.raises(pcert.InputError, match="passphrase is wrong"):
        http.application("pki", at=AT, passphrase="other")
    assert not folder.exists()
    http.application("pki", at=AT, passphrase=lambda: b"sesame")
    assert len([key(path, b"sesame") for path in folder.glob("*.pem")]) == 3


def test_a_damaged_or_foreign_list_is_named(here, issued):
    scms.PkiFolder.create("pki", AT)
    name = "electors/.public/ctl.oer"
    for data, words in [(b"x", "is damaged"), ((issued / "pki" / name).read_bytes(), "approve")]:
        (here / "pki" / name).write_bytes(data)
        with pytest.raises(pcert.InputError, match=words):
            http.application("pki", at=AT)
