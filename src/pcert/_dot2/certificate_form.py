"""The rules that one certificate must keep by itself. Each fault is a rule's name and a reason."""

from collections import Counter
from collections.abc import Iterator

from pcert import _limits
from pcert._dot2.unsigned import UnsignedCertificate
from pcert._oer.schema import Value
from pcert._typed.structure import to_value

Fault = tuple[str, str]
GROUP_LISTS = ("certIssuePermissions", "certRequestPermissions")
_UNDEFINED_EE_TYPES = 0x3F  # all bits but app and enroll


def type_faults(certificate: Value) -> list[Fault]:
    """What the WITH COMPONENTS clauses of the ASN.1 forbid."""
    tbs, kind = certificate["toBeSigned"], certificate["type"]
    indicator, signed = tbs["verifyKeyIndicator"][0], "signature" in certificate
    faults = []
    if kind == "explicit":
        consistent = signed and indicator not in ("reconstructionValue", "rsaCocoonKey")
    else:
        consistent = kind != "implicit" or (not signed and indicator == "reconstructionValue")
    if not consistent:
        has = f"a {indicator} and {'a' if signed else 'no'} signature"
        faults.append(("certificate-type", f"the type is {kind}, but it has {has}"))
    if "appPermissions" in tbs and tbs.keys().isdisjoint(GROUP_LISTS):
        return faults  # as for every pseudonym
    return faults + _list_faults(tbs)


def _list_faults(tbs: Value) -> list[Fault]:
    faults = []
    if "appPermissions" not in tbs and not any(name in tbs for name in GROUP_LISTS):
        faults.append(("permissions-present", "it has no list of permissions"))
    for name in GROUP_LISTS:
        if name in tbs and any(group["eeType"][0] == b"\0" for group in tbs[name]):
            faults.append(("ee-type-empty", f"a group of {name} has an eeType with no bit set"))
    return faults


def faults(certificate: Value) -> Iterator[Fault]:
    """The faults of the type, and those that the standard states in prose."""
    yield from type_faults(certificate)
    if certificate["type"] == "implicit" and certificate["issuer"][0] == "self":
        yield "certificate-type", "an implicit certificate cannot be its own issuer"
    yield from _prose_faults(certificate["toBeSigned"])


def unsigned_faults(tbs: UnsignedCertificate) -> list[Fault]:
    """The faults that a certificate with these contents would have."""
    value = to_value(tbs)
    return [*_list_faults(value), *_prose_faults(value)]


def has_undefined_ee_type(tbs: UnsignedCertificate) -> bool:
    groups = (group for name in GROUP_LISTS for group in to_value(tbs).get(name, ()))
    return any(group["eeType"][0][0] & _UNDEFINED_EE_TYPES for group in groups)


def _prose_faults(tbs: Value) -> Iterator[Fault]:
    psids = [entry["psid"] for entry in tbs.get("appPermissions", ())]
    if len(set(psids)) < len(psids):
        repeated = [psid for psid, count in Counter(psids).items() if count > 1]
        yield "repeated-psid", f"appPermissions repeats the PSIDs {repeated}"
    if tbs.keys().isdisjoint(GROUP_LISTS):
        return
    for name in GROUP_LISTS:
        groups = tbs.get(name, ())
        if sum(group["subjectPermissions"][0] == "all" for group in groups) > 1:
            yield "repeated-all", f"{name} has more than one group for all PSIDs"
        if any(group["chainLengthRange"] < -1 or group["minChainLength"] < 0 for group in groups):
            yield "negative-chain-length", f"a group of {name} has a negative chain length"
        for psid, bits in _bitmap_ranges(groups):
            if len(bits["sspValue"]) != len(bits["sspBitmask"]):
                yield "bitmap-length", f"value and mask of PSID {psid} in {name} differ in length"
    if any(group["minChainLength"] == 0 for group in tbs.get("certIssuePermissions", ())):
        yield "min-chain-length", "a group of certIssuePermissions has minChainLength 0"


def size_fault(contents: UnsignedCertificate) -> Fault | None:
    """Comparing permissions or regions is quadratic, so their sizes are bounded first."""
    tbs = to_value(contents)
    groups = [group for name in GROUP_LISTS for group in tbs.get(name, ())]
    count = len(tbs.get("appPermissions", ())) + len(groups) + len([*_ranges(groups)])
    if count > _limits.PERMISSIONS:
        return "limit", f"{count} permissions are above the limit of {_limits.PERMISSIONS}"
    parts = tbs.get("region", ("", None))[1]
    if isinstance(parts, list) and len(parts) > _limits.REGION_PARTS:
        return "limit", f"{len(parts)} region parts are above the limit of {_limits.REGION_PARTS}"
    return None


def _ranges(groups: Value) -> Iterator[Value]:
    for group in groups:
        if group["subjectPermissions"][0] == "explicit":
            yield from group["subjectPermissions"][1]


def _bitmap_ranges(groups: Value) -> Iterator[tuple[int, Value]]:
    for entry in _ranges(groups):
        kind, bits = entry.get("sspRange", ("all", None))
        if kind == "bitmapSspRange":
            yield entry["psid"], bits
