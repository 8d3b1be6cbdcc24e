"""A Dask cluster of this test's own, on loopback."""

import os
import signal
import sys
import time
from importlib.util import find_spec
from queue import SimpleQueue

import pytest

from pcert import ParameterError, StorageError
from pcert._fleet import cluster
from tests.support.fleet import check_fleet, pcert_process
from tests.support.needs import need


@pytest.fixture
def local_cluster():
    need(find_spec("distributed"), "Dask is not installed")
    from distributed import LocalCluster

    def start(**options):
        usual = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
        return LocalCluster(threads_per_worker=1, **usual | options)

    return start


def test_a_worker_killed_in_mid_run_costs_nothing(run, here, local_cluster):
    with local_cluster(n_workers=2) as dask, dask.get_client() as client:
        victim = min(client.run(os.getpid).values())
        options = "--devices", "12", "--count", "40", "--scheduler", dask.scheduler_address
        with pcert_process("issue", "--out", "out", *options) as process:
            while not all(client.processing().values()):
                assert process.poll() is None
                time.sleep(0.01)
            os.kill(victim, signal.SIGKILL)
        assert process.returncode == 0
    check_fleet(run, here / "out", 12, 40)


def test_over_tls(run, here, local_cluster):
    import dask
    from distributed import Security

    security = Security.temporary()
    (here / "cert.pem").write_text(security.tls_ca_file)
    (here / "key.pem").write_text(security.tls_client_key)
    settings = {"ca-file": "cert.pem", "client.cert": "cert.pem", "client.key": "key.pem"}
    with local_cluster(n_workers=1, security=security, protocol="tls") as secured:
        command = (
            "issue",
            "--out",
            "out",
            "--devices",
            2,
            "--count",
            2,
            "--scheduler",
            secured.scheduler_address,
        )
        assert "ca-file" in run(*command, status=2).stderr
        with dask.config.set(
            {f"distributed.comm.tls.{name}": value for name, value in settings.items()}
        ):
            run(*command)
    check_fleet(run, here / "out", 2, 2)


# These addresses are only judged as text. Nothing connects to them.
@pytest.mark.parametrize(
    "address", ["127.0.0.1:1", "tcp://localhost:1", "tcp://[::1]:1", "tls://ca.invalid:1"]
)
def test_loopback_and_tls_are_allowed(address):
    assert cluster.is_protected(address)


@pytest.mark.parametrize(
    "address",
    [
        "ca.invalid:1",
        "tcp://192.0.2.1:1",
        "tcp://127.0.0.1.invalid:1",
        "ws://127.0.0.1:1",
        "tcp://127.0.0.1@ca.invalid:1",
        "",
        "tcp://[",
    ],
)
def test_other_addresses_are_refused_before_dask_is_even_imported(address, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ParameterError, match="tls:// or on loopback"), cluster.connect(address):
        pass


def test_a_plain_remote_worker_gets_no_task():
    class Client:
        def nthreads(self):
            return {"tcp://127.0.0.1:1": 1, "tcp://192.0.2.1:1": 1}

    with pytest.raises(ParameterError, match=r"192\.0\.2\.1"):
        cluster._slots(Client())


def test_a_cluster_that_has_lost_its_last_worker_says_how_to_resume(monkeypatch):
    class Client:
        def nthreads(self):
            return {}

    monkeypatch.setattr(cluster, "_WORKER_SECONDS", 0.05)
    monkeypatch.setattr(cluster, "_LOOK_AGAIN", 0.01)
    with pytest.raises(StorageError, match=r"no worker.*same command to resume"):
        cluster._next_finished(Client(), SimpleQueue())
