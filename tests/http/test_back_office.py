"""How the back office mixes devices, and when it gives a request up."""

from datetime import timedelta

import pytest

import pcert
from pcert import scms
from pcert._http.clock import Clock
from pcert._http.server.back_office import RetryingBackOffice
from pcert._http.server.settings import Settings
from pcert._scms.aca import AuthorizationCA
from pcert._scms.back_office import Processed
from pcert._storage.pki import back_office
from tests.storage.test_folders import NOW, ask, enrolled, fetch, pki  # noqa: F401
from tests.support.fleet import issuances


@pytest.fixture
def clerk(pki, tmp_path):  # noqa: F811
    settings = Settings(
        tmp_path / "pki", None, (), (), Clock.starting(NOW + timedelta(seconds=1)), None
    )
    live, lines = settings.open(), []
    yield RetryingBackOffice(settings, live, lines.append), lines
    live.close()


def test_a_device_that_comes_meanwhile_is_mixed_in(pki, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.setattr("pcert._scms.back_office._PORTION", 2)
    office, portions = back_office(pki), []
    usual = office.ra.aca_requests

    def watched(**options):
        portions.append(usual(**options))
        return portions[-1]

    monkeypatch.setattr(office.ra, "aca_requests", watched)
    ask(pki, enrolled(pki, tmp_path / "car"), count=8)
    office.step(NOW, Processed())
    van = enrolled(pki, tmp_path / "van")
    order = scms.Order(validity=pcert.Validity(pcert.to_time32(NOW), pcert.Duration(1, "hours")))
    ask(pki, van, count=1, order=order)
    office.step(NOW, Processed())
    bodies = map(scms.RaAcaCertRequest.from_message, portions[1])
    assert {body.tbs_cert.validity.duration.count for body in bodies} == {1, 169}


@pytest.mark.parametrize(
    ("error", "steps"), [(pcert.RefusedError("validity", "no"), 3), (pcert.EncodeError("no"), 1)]
)
def test_what_stays_refused_is_dropped(pki, tmp_path, clerk, monkeypatch, error, steps):  # noqa: F811
    def refuse(*_, **__):
        raise error

    (worker, lines), car = clerk, enrolled(pki, tmp_path / "car")
    ask(pki, car)
    monkeypatch.setattr(AuthorizationCA, "_issue_all", refuse)
    for seconds in (0, 20, 40)[:steps]:
        with pytest.raises(pcert.RefusedError, match="not-ready"):
            fetch(pki, car)
        worker.step(seconds)
    with pytest.raises(pcert.RefusedError, match=r"\[dropped\].*no"):
        fetch(pki, car)
    assert not worker.step(60)
    assert [line.split(":")[0] for line in lines] == ["will try again", "dropped a request"][
        -steps:
    ]


def test_a_full_disk_drops_nothing(pki, tmp_path, clerk, monkeypatch):  # noqa: F811
    def fail(*_, **__):
        raise pcert.StorageError("the disk is full")

    (worker, lines), car = clerk, enrolled(pki, tmp_path / "car")
    ask(pki, car)
    with monkeypatch.context() as patch:
        patch.setattr(AuthorizationCA, "_issue_all", fail)
        assert not any(map(worker.step, (0, 100, 200)))
    assert worker.step(300)
    assert (len(car.accept(fetch(pki, car), at=NOW).issued), len(lines)) == (2, 1)


def test_one_bad_request_costs_the_others_nothing(pki, tmp_path, monkeypatch):  # noqa: F811
    usual = AuthorizationCA._approve

    def approve(aca, asked):
        if asked.type == "implicit":
            raise pcert.RefusedError("psid", "no")
        return usual(aca, asked)

    monkeypatch.setattr(AuthorizationCA, "_approve", approve)
    car, van = (enrolled(pki, tmp_path / name) for name in ("car", "van"))
    ask(pki, car, count=5)
    validity = pcert.Validity(pcert.to_time32(NOW), pcert.Duration(1, "hours"))
    ask(pki, van, count=1, order=scms.Order(validity=validity, implicit=True))
    done = pki.process(at=NOW)
    assert (done.certificates, len(done.refusals), issuances(tmp_path / "pki")) == (5, 1, 5)
    assert len(car.accept(fetch(pki, car), at=NOW).issued) == 5
