"""The rows for verifying: one message, a capture, and certificates against large CRLs."""

import os
import timeit
from functools import partial

import pcert
from pcert._crypto import aes, linkage
from tests.benchmarks.capture import BSM_PSID
from tests.benchmarks.measuring import PCERT, ROUNDS, Row, Run, best, best_runs, run, seconds
from tests.benchmarks.setting import NOW, PERIOD

CRL_ENTRIES, FEW_ENTRIES, CRL_PSID = 10_000, 10, 256
CYCLED_PERIODS = 5
_LA_IDS = {"la1Id": b"\0\1", "la2Id": b"\0\2"}
_CHECKS_A_ROUND = 10


def check(setting):
    verifier = setting.verifier()
    sign = partial(pcert.sign, os.urandom(100), setting.signer, psid=BSM_PSID, generation_time=NOW)
    calls = [partial(verifier.check, sign(digest_only=short), at=NOW) for short in (False, True)]
    assert all(call().valid for call in calls)
    carried, named, bare = best([*calls, setting.bare_verify()])
    against = "a bare `cryptography` verify"
    yield Row("`Verifier.check`, known signer carried", carried, against, bare, as_cost=True)
    yield Row("`Verifier.check`, known signer by digest", named, against, bare, as_cost=True)


def verify(setting):
    file, root, chain = setting.capture
    command, bare_verify = (
        [*PCERT, "verify", file, "--trust", root, "--chain", chain],
        setting.bare_verify(),
    )
    one, two, bare = best_runs(
        [
            lambda: run([*command, "--jobs", 1]),
            lambda: run(command, jobs=2),
            lambda: Run(timeit.timeit(bare_verify, number=setting.frames), 0),
        ],
        rounds=3,
    )
    work, against = (
        f"`pcert verify` of {setting.frames:,} frames, on two cores",
        "the bare signatures",
    )
    yield Row(work, two.seconds, against, bare.seconds, two.megabytes, as_cost=True)
    yield Row(
        "The same with `--jobs 1`", one.seconds, against, bare.seconds, one.megabytes, as_cost=True
    )


def crl(setting):
    entries = setting.scaled(CRL_ENTRIES)
    for work, kind, periods in (
        (f"A check against {entries:,} group linkage entries", "groups", 1),
        (
            f"A check against {entries:,} devices, in five periods by turns",
            "individual",
            CYCLED_PERIODS,
        ),
    ):
        (first, later), (_, few) = (
            _check_times(setting, kind, count, periods) for count in (entries, FEW_ENTRIES)
        )
        yield Row(work, later, f"a CRL of {FEW_ENTRIES}", few, as_cost=True)
        yield Row(
            "The first check of a period, which expands it",
            first,
            "a later one",
            later,
            as_cost=True,
        )


def _check_times(setting, kind, entries, periods):
    """Seconds for a period's first check, and for a later one. No certificate is checked twice."""
    seeds = [
        {"linkageSeed1": os.urandom(16), "linkageSeed2": os.urandom(16)} for _ in range(entries)
    ]
    verifier = setting.verifier(crls=[_linked_crl(setting, kind, seeds)])

    def certificate(i, value):
        group = (bytes(4), value) if kind == "groups" else None
        return setting.pseudonym(pcert.LinkageData(i, value, group)).certificate.encoded

    def seconds_each(count):
        batch = [certificate(PERIOD - n % periods, os.urandom(9)) for n in range(count)]
        return seconds(lambda: [verifier.verify(data, at=NOW) for data in batch]) / count

    first = seconds_each(periods)
    later = min(seconds_each(_CHECKS_A_ROUND) for _ in range(ROUNDS))
    listed = certificate(PERIOD, _linkage_value(seeds[-1]))
    assert verifier.check(listed, at=NOW).verdict is pcert.Verdict.REVOKED
    return first, later


def _linkage_value(seeds):
    """A revoked device's value for j = 0, in the last of the periods."""
    layout, shares = linkage.LinkageLayout.CAMP, []
    for la_id, seed in zip(_LA_IDS.values(), seeds.values(), strict=True):
        current = linkage.advance(la_id, seed, CYCLED_PERIODS - 1, layout)
        shares += linkage.prelinkage_values(la_id, current, [0], layout)
    return aes.xor(*shares)


def _linked_crl(setting, kind, seeds):
    if kind == "groups":
        entries = [{"iMax": PERIOD, **_LA_IDS, **pair} for pair in seeds]
    else:
        by_authorities = {**_LA_IDS, "contents": [{"iMax": PERIOD, "contents": seeds}]}
        entries = [{"jmax": 20, "contents": [by_authorities]}]
    root, issued = setting.identities["root"].credential, pcert.to_time32(NOW) - 60
    listing = {"iRev": PERIOD - CYCLED_PERIODS + 1, "indexWithinI": 0, kind: entries}
    contents = {
        "version": 1,
        "crlSeries": setting.signer.certificate.crl_series,
        "crlCraca": root.certificate.hashed_id8,
        "issueDate": issued,
        "nextCrl": issued + 86_400,
        "priorityInfo": {},
        "typeSpecific": ("fullLinkedCrl", listing),
    }
    payload = pcert.encode(contents, "CrlContents")
    return pcert.sign(payload, root, psid=CRL_PSID, generation_time=None)
