"""The rows for reading and writing: the codec, and `pcert decode`."""

import os
import shutil
import sys
from functools import partial
from pathlib import Path

import pcert
from pcert._asn1 import module_files
from tests.benchmarks.measuring import PCERT, ROUNDS, Row, best, best_runs, run


def codec(setting):
    import asn1tools
    from pycrate_asn1dir import ITS_IEEE1609_2

    stock = asn1tools.compile_files([str(file) for file in module_files()], "oer")
    theirs = ITS_IEEE1609_2.Ieee1609Dot2.Certificate
    data, java = setting.signer.certificate.encoded, setting.java
    value = pcert.decode(data, "Certificate")
    typed, plain, tools, crate = best(
        [
            lambda: pcert.Certificate.from_bytes(data),
            lambda: pcert.decode(data, "Certificate"),
            lambda: stock.decode("Certificate", data, check_constraints=True),
            lambda: theirs.from_coer(data),
        ]
    )
    yield Row("`decode` of a certificate", plain, "asn1tools", tools)
    yield Row("`Certificate.from_bytes`", typed, "asn1tools", tools)
    yield Row("", typed, "pycrate", crate)
    yield Row("", typed, "Bouncy Castle", java.get("decode"))
    yield from _tickets(stock)
    own, tools, crate = best(
        [
            lambda: pcert.encode(value, "Certificate"),
            lambda: stock.encode("Certificate", value, check_constraints=True),
            theirs.to_coer,
        ]
    )
    yield Row("`encode` of a certificate", own, "asn1tools", tools)
    yield Row("", own, "pycrate", crate)
    yield Row("", own, "Bouncy Castle", java.get("encode"))


def _tickets(stock):
    """Real European tickets, which come with the third-party data."""
    corpus = os.environ.get("PCERT_CORPUS")
    for path in sorted(Path(corpus).glob("certs/eu_at_*.oer")) if corpus else ():
        data = path.read_bytes()
        own, tools = best(
            [
                partial(pcert.decode, data, "Certificate"),
                partial(stock.decode, "Certificate", data, check_constraints=True),
            ]
        )
        yield Row(f"`decode` of the European ticket {path.stem}", own, "asn1tools", tools)


def decode(setting):
    commands = [[*PCERT, "decode", setting.capture.file]]
    if shutil.which("tshark"):
        commands.append(["tshark", "-V", "-r", setting.capture.file])
    own, *tshark = best_runs([partial(run, command) for command in commands], rounds=2)
    work, theirs = (
        f"`pcert decode` of {setting.frames:,} frames",
        tshark[0].seconds if tshark else None,
    )
    yield Row(work, own.seconds, "`tshark -V`", theirs, own.megabytes, as_cost=True)


def start(setting):
    commands = [*PCERT, "decode", setting.signer_file], [sys.executable, "-c", "import asn1tools"]
    own, theirs = best_runs([partial(run, command) for command in commands], ROUNDS)
    work = "`pcert decode` of one certificate, whole process"
    yield Row(work, own.seconds, "`import asn1tools`", theirs.seconds, own.megabytes, as_cost=True)
