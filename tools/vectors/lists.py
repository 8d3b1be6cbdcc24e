"""Sound and broken trust lists. The verdict and the rule are stated here, not computed."""

from collections.abc import Iterator, Sequence

import pcert
from pcert import Certificate, Credential, Verdict
from pcert._dot2.certificate import both_forms
from pcert._dot2.messages import Spdu
from pcert._dot2dot1.elector_lists import CertificateChain, MultiSignedCtl
from pcert._vectors.fields import Fields
from tools.vectors.list_parties import Parties, add, day, lister
from tools.vectors.verdicts import Defect

_List = Spdu | MultiSignedCtl | CertificateChain | bytes
_Entries = Iterator[tuple[str, Verdict, str | None, Fields]]
VALID, UNTRUSTED, UNDECIDED = Verdict.VALID, Verdict.UNTRUSTED_ROOT, Verdict.UNDECIDED


def defects() -> Iterator[Defect]:
    for group in (_ectls, _sequences, _successors, _authorities, _electors):
        yield from (Defect(*entry) for entry in group(Parties()))


def forged(signed: Spdu) -> bytes:
    data = signed.to_bytes()
    return data[:-1] + bytes([data[-1] ^ 1])


def twin(holder: Credential) -> Certificate:
    return both_forms(holder.certificate)[1]


def _case(
    p: Parties,
    *lists: _List,
    trust: Sequence[Credential] | None = None,
    chain: Sequence[Credential] | None = None,
    vouched: Sequence[_List] = (),
    crls: Sequence[_List] = (),
    **other: int,
) -> Fields:
    """By default the TLM is the anchor, and the AA is given."""
    anchors, others = [p.tlm] if trust is None else trust, [p.aa] if chain is None else chain
    return {
        "objectOer": p.message.hex(),
        "trustOer": [holder.certificate.encoded.hex() for holder in anchors],
        "vouchedOer": list(map(_hex, vouched)),
        "listsOer": list(map(_hex, lists)),
        "chainOer": [holder.certificate.encoded.hex() for holder in others],
        "crlsOer": list(map(_hex, crls)),
        "time32": pcert.to_time32(day(0)),
    } | other


def _hex(one: _List) -> str:
    if isinstance(one, MultiSignedCtl | CertificateChain):
        return one.to_message().hex()
    return (one if isinstance(one, bytes) else one.to_bytes()).hex()


def _ectls(p: Parties) -> _Entries:
    root, current = add("rca", p.root), "trust-list-current"
    sound, overdue = p.ectl(0, root), p.ectl(0, root, due=-1)
    yield "sound-ectl", VALID, None, _case(p, sound)
    yield "sound-vouched-ectl", VALID, None, _case(p, trust=[], vouched=[sound])
    yield "ectl-forged", Verdict.BAD_SIGNATURE, "signature", _case(p, forged(sound))
    yield "ectl-overdue", Verdict.EXPIRED, current, _case(p, overdue)
    yield "vouched-ectl-overdue", Verdict.EXPIRED, current, _case(p, trust=[], vouched=[overdue])
    yield "ectl-dated-ahead", Verdict.NOT_YET_VALID, current, _case(p, p.ectl(0, root, made=1))
    foreign = p.ectl(0, root, signer=p.new_tlm("another tlm"))
    yield "ectl-of-another-tlm", UNTRUSTED, "trust-list-signer", _case(p, foreign)
    weak = p.new_tlm("tlm without the root bit", app_permissions=[lister(0x88)])
    beyond = _case(p, p.ectl(0, root, signer=weak), trust=[weak])
    yield "tlm-may-not-list-roots", Verdict.BEYOND_PERMISSIONS, "trust-list-permissions", beyond
    deleting = _case(p, p.ectl(0, root, bytes(8)))
    yield "full-ectl-with-a-deletion", Verdict.MALFORMED, "trust-list-form", deleting


def _sequences(p: Parties) -> _Entries:
    root, removed = add("rca", p.root), "trust-list-removed"
    old = p.ectl(255, made=-30, due=-9)
    yield "sound-delta-across-the-wrap", VALID, None, _case(p, p.ectl(0, root, full=False), old)
    full = p.ectl(4, root)
    for name, gone in (("root", p.root.certificate), ("twin", twin(p.root))):
        delta = p.ectl(5, gone.hashed_id8, full=False)
        yield f"delta-deletes-the-{name}", UNTRUSTED, removed, _case(p, delta, full)
    yield "ectl-rolled-back", UNTRUSTED, removed, _case(p, p.ectl(5, made=-11), full)
    yield "ectl-replaced-by-an-overdue-one", UNTRUSTED, removed, _case(p, p.ectl(5, due=-1), full)
    gap = _case(p, full, p.ectl(6, full=False))
    yield "delta-after-a-gap", UNDECIDED, "trust-list-sequence", gap
    yield "two-ectls-with-one-number", UNDECIDED, "trust-list-conflict", _case(p, full, p.ectl(4))


def _successors(p: Parties) -> _Entries:
    new = p.new_tlm("next tlm")
    naming, own = p.ectl(7, add("tlm", new), made=-30), p.ectl(0, add("rca", p.root), signer=new)
    yield "sound-tlm-rollover", VALID, None, _case(p, own, naming)
    yield "sound-tlm-link", VALID, None, _case(p, own, p.link(p.tlm, new))
    deletion = p.ectl(8, new.certificate.hashed_id8, full=False, made=-20)
    yield "ectl-of-a-deleted-tlm", UNTRUSTED, "trust-list-signer", _case(p, own, naming, deletion)
    old = p.new_root("old root")
    link = p.link(old, p.root, by_tlm=False).countersign(
        p.root, at=day(-20), randomness=p.randomness
    )
    yield "sound-root-link", VALID, None, _case(p, link, trust=[old], chain=[p.aa, p.root])
    handover = p.ectl(7, add("rca", p.root), add("tlm", p.tlm), add("tlm", new), made=-30)
    dropped = p.ectl(8, add("tlm", new), signer=new, made=-20)
    back = _case(p, handover, dropped, p.ectl(9, add("rca", p.root), add("tlm", p.tlm)))
    yield "removed-tlm-lists-the-root-again", UNTRUSTED, "trust-list-removed", back
    kept = p.ectl(8, add("rca", p.root), add("tlm", new), signer=new, made=-20)
    yield "sound-root-that-a-removed-tlm-drops", VALID, None, _case(p, handover, kept, p.ectl(9))


def _authorities(p: Parties) -> _Entries:
    ectl, ctl, aa = p.ectl(0, add("rca", p.root)), p.ctl(0, add("aa", p.aa)), p.aa.certificate
    yield "sound-ctl-and-crl", VALID, None, _case(p, ctl, ectl, chain=[], crls=[p.crl()])
    overdue = _case(p, ectl, p.ctl(0, add("aa", p.aa), due=-1), chain=[])
    yield "ctl-overdue", Verdict.EXPIRED, "trust-list-current", overdue
    deleted = _case(p, ectl, ctl, p.ctl(1, aa.hashed_id8, full=False))
    yield "delta-deletes-the-aa", Verdict.REVOKED, "trust-list-removed", deleted
    for name, gone in (("aa", aa), ("twin-of-the-aa", twin(p.aa)), ("root", p.root.certificate)):
        listing = _case(p, ectl, crls=[p.crl(gone)])
        yield f"crl-lists-the-{name}", Verdict.REVOKED, "revocation", listing
    yield "crl-forged", UNDECIDED, "crl-trust", _case(p, ectl, crls=[forged(p.crl())])


def _electors(p: Parties) -> _Entries:
    (a, b, c), quorum = p.electors, "trust-list-quorum"

    def case(*lists: _List) -> Fields:
        return _case(p, *lists, trust=p.electors, quorum=2)

    yield "sound-two-of-three-electors", VALID, None, case(p.elected(0, [a, c]))
    yield "one-elector-signs-twice", UNTRUSTED, quorum, case(p.elected(0, [a, a]))
    mirrored = Credential(twin(a), a.key)
    yield "elector-signs-with-its-twin", UNTRUSTED, quorum, case(p.elected(0, [a, mirrored]))
    yield "list-lowers-its-own-quorum", UNTRUSTED, quorum, case(p.elected(0, [a], quorum=1))
    first = p.elected(0, [a, b], roots=[], quorum=3)
    yield "sound-next-list", VALID, None, case(p.elected(1), first)
    yield "next-list-below-the-new-quorum", UNTRUSTED, quorum, case(first, p.elected(1, [a, b]))
    later = p.elected(1, roots=[], removed_roots=[p.root.certificate])
    yield "electors-remove-the-root", UNTRUSTED, "trust-list-removed", case(later, p.elected(0))
    carried = p.elected(0, roots=[]).replace(unsigned=p.elected(0).unsigned)
    yield "root-carried-but-not-approved", UNTRUSTED, "trust-anchor", case(carried)
    moved = p.elected(0).replace(signatures=first.signatures)
    yield "signatures-of-another-list", Verdict.BAD_SIGNATURE, "signature", case(moved)
    own = Spdu.from_bytes(p.elected(0, [p.new_elector("provider")], quorum=1).to_message())
    yield "chain-file-with-its-own-list", UNTRUSTED, quorum, case(CertificateChain(home_ctl=own))
