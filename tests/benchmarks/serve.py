"""`pcert serve` under load, beside `pcert issue --jobs 1`. See `make bench-serve`. Linux only."""

import argparse
import multiprocessing
import os
import random
import re
import signal
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, wait
from contextlib import closing, suppress
from http.client import HTTPConnection
from pathlib import Path

import pcert
from pcert.http import Client
from tests.benchmarks import measuring
from tests.support.serving import Server

COUNT = 20
CLIENT_PROCESSES = 2
PROBE_PAUSE = 0.04


def provision_all(url, trust, folders, at_once, retries, butterfly):
    """Runs in a process of its own. For each device, its seconds or its error."""
    client = Client(url, trust=trust, retries=retries)

    def provision(folder):
        began = time.perf_counter()
        try:
            client.provision(folder, butterfly=butterfly)
        except pcert.PcertError as error:
            return str(error)
        return time.perf_counter() - began

    with ThreadPoolExecutor(at_once) as threads:
        return list(threads.map(provision, folders))


def under_load(server, folder, size, retries, meanwhile=lambda: None, butterfly="original"):
    """Calls `meanwhile` until every device is done. Returns the seconds in all, and of each."""
    folders = [folder / f"car{number}" for number in range(size.devices)]
    began, shares = time.perf_counter(), range(CLIENT_PROCESSES)
    with ProcessPoolExecutor(CLIENT_PROCESSES, multiprocessing.get_context("spawn")) as pool:
        runs = [
            pool.submit(
                provision_all,
                *(server.url, server.trust(), folders[share::CLIENT_PROCESSES]),
                *(len(range(share, size.at_once, CLIENT_PROCESSES)), retries, butterfly),
            )
            for share in shares
        ]
        while wait(runs, PROBE_PAUSE).not_done:
            meanwhile()
        seconds = time.perf_counter() - began
    outcomes = [outcome for run in runs for outcome in run.result()]
    failures = [outcome for outcome in outcomes if isinstance(outcome, str)]
    assert not failures, f"{len(failures)} devices failed; the first: {failures[0]}"
    held = [{path.read_bytes() for path in device.glob("certs/*.oer")} for device in folders]
    assert set(map(len, held)) == {COUNT}
    assert len(set().union(*held)) == COUNT * size.devices
    requests = 0 if butterfly == "none" else size.devices
    assert server.counts() == (size.devices, requests, COUNT * size.devices), server.counts()
    return seconds, outcomes


def probe(server):
    """One `ra-certificate`, on a new connection."""
    began = time.perf_counter()
    with closing(HTTPConnection("127.0.0.1", server.port, timeout=30)) as connection:
        connection.request("GET", "/v3/ra-certificate")
        response = connection.getresponse()
        assert (response.status, response.read()) == (200, (server.pki / "ra.oer").read_bytes())
    return time.perf_counter() - began


def peak_megabytes(pid):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024


def processor_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def finished_seconds():
    """The processor time of the processes that have ended."""
    return os.times().children_user + os.times().children_system


def row(name, seconds):
    ordered = sorted(seconds)
    ranks = (min(int(len(ordered) * share), len(ordered) - 1) for share in (0.5, 0.9, 0.99, 1))
    cells = " | ".join(f"{ordered[rank] * 1000:,.0f}" for rank in ranks)
    print(f"| {name} | {len(ordered):,} | {cells} |")


def throughput(folder, size):
    words = "issue", "--out", folder / "issued", "--devices", size.devices, "--jobs", 1
    before = finished_seconds()
    alone, probes = measuring.run([*measuring.PCERT, *words]).seconds, []
    issuing = finished_seconds() - before
    with Server(folder / "pki", "--open") as server:
        seconds, each = under_load(server, folder, size, 0, lambda: probes.append(probe(server)))
        pids = server.process.pid, *server.children()
        memory, serving = list(map(peak_megabytes, pids)), list(map(processor_seconds, pids))
        clients = finished_seconds() - before - issuing
    total = COUNT * size.devices
    print(f"pcert issue --jobs 1: {total:,} certificates in {alone:.1f} s, {total / alone:,.0f}/s")
    print(
        f"pcert serve: {size.devices} devices, {size.at_once} at a time, with no failure and no "
        f"retry, in {seconds:.1f} s, {total / seconds:,.0f}/s: {alone / seconds:.2f}× that rate"
    )
    print(
        f"processor seconds: issue {issuing:.1f}; the server {serving[0]:.1f}, "
        f"its back office {serving[1]:.1f}, the clients {clients:.1f}"
    )
    parts = " + ".join(f"{part:.0f}" for part in memory)
    print(f"peak memory of the server and its back office: {parts} = {sum(memory):.0f} MB\n")
    print("| Milliseconds | Samples | 50th | 90th | 99th | Most |\n|---|--:|--:|--:|--:|--:|")
    row("`ra-certificate`, seen by a client", probes)
    logged = re.findall(r"(\w+ /v3/\w+-certificate) 200 (\d+) ms", server.log())
    for request in sorted({request for request, _ in logged} - {"GET /v3/ra-certificate"}):
        row(f"`{request}`, in the log", [int(ms) / 1000 for r, ms in logged if r == request])
    row("One device, from start to end", each)


def europe(folder, size):
    """The US run is repeated at this size, to compare like with like."""
    size = argparse.Namespace(devices=size.stations, at_once=size.at_once)
    print(f"\n| {size.devices} devices | Seconds | Per second | Against the US | Peak MB |")
    print("|---|--:|--:|--:|--:|")
    first = None
    for profile, butterfly in (("us", "original"), ("etsi", "original"), ("etsi", "none")):
        (place := folder / f"{profile}-{butterfly}").mkdir()
        with Server(place / "pki", "--open", "--profile", profile) as server:
            seconds, _ = under_load(server, place, size, 0, butterfly=butterfly)
            memory = sum(map(peak_megabytes, (server.process.pid, *server.children())))
        first, rate = first or seconds, COUNT * size.devices / seconds
        cells = f"{seconds:.1f} | {rate:,.0f} | {first / seconds:.2f}× | {memory:.0f}"
        print(f"| `--profile {profile}`, `--butterfly {butterfly}` | {cells} |")


def kills(folder, size):
    """The kills are spread over the run. Every other one takes the back office first."""
    places = sorted(random.uniform(0.02, 0.9) * size.devices for _ in range(size.kills))
    made = []

    def kill_when_due():
        if places and len(list(folder.glob("car*/certs"))) >= places[0]:
            made.append(places.pop(0))
            for pid in server.children() if len(made) % 2 else ():
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            server.kill()
            server.start()
            time.sleep(random.uniform(0, 0.5))

    with Server(folder / "pki", "--open") as server:
        seconds, _ = under_load(server, folder, size, 10, kill_when_due)
    print(
        f"\n{len(made)} kills in {seconds:.1f} s: each of {size.devices} devices enrolled once, "
        f"asked once and holds {COUNT} certificates, and the ACA issued no other"
    )
    assert not places, f"the run ended {len(places)} kill(s) early; give more --devices"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=500)
    parser.add_argument("--stations", type=int, default=200)
    parser.add_argument("--at-once", type=int, default=50)
    parser.add_argument("--kills", type=int, default=10)
    size = parser.parse_args()
    if min(size.devices, size.at_once) < CLIENT_PROCESSES:
        parser.error(f"--devices and --at-once are {CLIENT_PROCESSES} or more")
    for part in [throughput, europe, *[kills] * bool(size.kills)]:
        with tempfile.TemporaryDirectory() as scratch:
            part(Path(scratch), size)


if __name__ == "__main__":
    main()
