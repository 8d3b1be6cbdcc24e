"""What a value means, in one line, by the name of its type."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache, partial

from pcert._asn1 import CODEC, decode
from pcert._dot2 import keys
from pcert._dot2.certificate import unchecked
from pcert._dot2.messages import ZERO_ELEVATION
from pcert._dot2.permissions import CRL_PSID, SECURITY_MANAGEMENT_PSID, BitmapRange, read_group
from pcert._dot2.regions import DEGREE, Country, read_location, read_region
from pcert._dot2.time import SECOND, format_time32, format_time64, read_validity
from pcert._errors import DecodeError, UnsupportedError
from pcert._etsi import psids
from pcert._etsi.ssp import NOTHING, range_words, ssp_words
from pcert._inputs.objects.foreign import j2735_message
from pcert._oer import schema as asn1
from pcert._oer.schema import Value
from pcert._render.escape import quoted
from pcert._render.psids import format_psid
from pcert._verify.chain import permissions

_SHOWN_BYTES = 24
_OPERATING_ORGANIZATION = 1
_CURVES = {name: c.name for name, c in (keys.VERIFICATION_CURVES | keys.ENCRYPTION_CURVES).items()}


def meaning(declared: asn1.Type, value: Value) -> str | None:
    """None for a constructed value that is better shown field by field."""
    describe = describer(declared)
    return describe(value) if describe else None


def describer(declared: asn1.Type) -> Callable[[Value], str | None] | None:
    """Chosen once for a type, to serve many values. What it returns is safe to print."""
    match declared:
        case asn1.Reference(name) if name in _BY_TYPE:
            constructed = describer(CODEC.schema[name]) is None
            return partial(_if_known, _BY_TYPE[name]) if constructed else _BY_TYPE[name]
        case asn1.Reference(name):
            return describer(CODEC.schema[name])
        case asn1.Sequence() | asn1.SequenceOf() | asn1.Choice():
            return None
        case asn1.OctetString():
            return octets
        case asn1.BitString(_, names):
            return partial(_bits, names)
        case asn1.Enumerated():
            return lambda value: value if isinstance(value, str) else f"the unknown value {value}"
        case asn1.Text():
            return quoted
    return lambda value: "" if value is None else str(value)


def _if_known(describe: Callable[[Value], str], value: Value) -> str | None:
    try:
        return describe(value)
    except UnsupportedError:
        return None


def _bits(names: Mapping[str, int], value: Value) -> str:
    bits = "".join(f"{byte:08b}" for byte in value[0])
    named = [name for name, bit in names.items() if bits[bit : bit + 1] == "1"]
    return f"{', '.join(named) or 'none'} ({value[0].hex()})"


def certificate_summary(value: Value) -> str:
    kind = meaning(asn1.Reference("CertificateType"), value["type"])
    return f"{kind}, HashedId8 {unchecked(value).hashed_id8.hex()}"


def allowed(value: Value) -> list[str] | None:
    """What the bitmap of a PsidSsp or a PsidSspRange allows, where its bits are known."""
    match value.get("ssp") or value.get("sspRange"):
        case "bitmapSsp", ssp:
            words = ssp_words(value["psid"], ssp)
        case "bitmapSspRange", bits:
            words = range_words(value["psid"], BitmapRange(bits["sspValue"], bits["sspBitmask"]))
        case _:
            return None
    if words == []:
        return ["signing CRLs" if value["psid"] == psids.CRL else NOTHING]
    return words


def octets(data: bytes) -> str:
    if len(data) <= 2 * _SHOWN_BYTES:
        return data.hex() or "empty"
    return f"{data[:_SHOWN_BYTES].hex()}... ({len(data)} bytes)"


def _opaque(data: bytes) -> str:
    name = j2735_message(data)
    return f"a J2735 {name}: {octets(data)}" if name else octets(data)


def _time64(time64: int) -> str:
    """The messages of a capture come many to the second, so its text is kept."""
    seconds, fraction = divmod(time64, SECOND)
    if not fraction or seconds >> 32:
        return format_time64(time64)
    return f"{_second(seconds)}.{fraction:06} UTC"


@lru_cache
def _second(time32: int) -> str:
    return format_time32(time32).removesuffix(" UTC")


def _validity(value: Value) -> str:
    validity = read_validity(value)
    return f"{validity} ({validity.duration})"


def _point(value: Value) -> str:
    form, content = value
    if form.startswith("compressed"):
        return f"0{2 + int(form[-1])}{content.hex()}"
    if form.startswith("uncompressed"):
        return f"04{content['x'].hex()}{content['y'].hex()}"
    return f"{form} {content.hex()}" if content else form


def _key(value: Value) -> str:
    algorithm, content = value
    if isinstance(content, dict):
        modulus, exponent = (int.from_bytes(number).bit_length() for number in content.values())
        return f"RSA butterfly (broken scheme), {modulus}-bit modulus, {exponent}-bit exponent"
    if isinstance(content, bytes):
        raise UnsupportedError(algorithm)
    return f"{_CURVES.get(algorithm, 'SM2')} {_point(content)}"


def _signature(value: Value) -> str:
    algorithm = value[0].removesuffix("Signature")
    if algorithm in _CURVES:
        return f"ECDSA {_CURVES[algorithm]}"
    return {"sm2": "SM2", "rsa": "RSA PKCS#1 v1.5"}.get(algorithm, f"unknown ({algorithm})")


def _permission(value: Value) -> str:
    psid = value["psid"]
    if "ssp" not in value:
        return format_psid(psid)
    kind, ssp = value["ssp"]
    text = f"{format_psid(psid)}; {kind.removesuffix('Ssp')} SSP {octets(ssp)}"
    with suppress(DecodeError):
        if psid == SECURITY_MANAGEMENT_PSID:
            return f"{text} (role {decode(ssp, 'SecurityMgmtSsp')[0]})"
        if psid == CRL_PSID:
            rights = decode(ssp, "CrlSsp")
            return f"{text} ({rights['associatedCraca']}, series {rights['crls']})"
    return text


def _psid_range(value: Value) -> str:
    kind, content = value.get("sspRange", ("all", None))
    ssps = "any SSP"
    if kind == "bitmapSspRange":
        ssps = f"bitmap SSPs {content['sspValue'].hex()} under mask {content['sspBitmask'].hex()}"
    elif kind == "opaque":
        ssps = f"opaque SSPs {', '.join(map(octets, content)) or 'none'}"
    elif kind != "all":
        raise UnsupportedError(kind)
    return f"{format_psid(value['psid'])}; {ssps}"


def group_summary(value: Value) -> str:
    group = read_group(value)
    what = "all PSIDs" if group.ranges is None else f"{len(group.ranges)} listed"
    lengths = permissions.format_lengths(*permissions.chain_lengths(group))
    ends = [name for name in ("app", "enroll") if getattr(group, name)]
    return f"{what}; chain length {lengths}; for {' and '.join(ends) or 'no'} certificates"


def _linkage(value: Value) -> str:
    text = f"period {value['iCert']}, value {value['linkage-value'].hex()}"
    if group := value.get("group-linkage-value"):
        text += f", group value {group['value'].hex()} at j {group['jValue'].hex()}"
    return text


def _app_extension(value: Value) -> str:
    with suppress(DecodeError):
        if value["id"] == _OPERATING_ORGANIZATION:
            return f"operating organization {decode(value['content'], 'OperatingOrganizationId')}"
    raise UnsupportedError(f"extension {value['id']}")


def _elevation(code: int) -> str:
    """The code counts decimetres above the WGS 84 ellipsoid, from −409.5 m at 1."""
    return f"{(code - ZERO_ELEVATION) / 10} m" if code else "unknown"


def _place(value: Value) -> str:
    return f"{read_location(value)}, elevation {_elevation(value['elevation'])}"


def _degrees(limit: int) -> Callable[[int], str]:
    return lambda value: f"{value / DEGREE:.7f} degrees" if value <= limit * DEGREE else "unknown"


_BY_TYPE: dict[str, Callable[[Value], str]] = {
    "Opaque": _opaque,
    "Time32": format_time32,
    "Time64": _time64,
    "ValidityPeriod": _validity,
    "Psid": format_psid,
    "PsidSsp": _permission,
    "PsidSspRange": _psid_range,
    "LinkageData": _linkage,
    "AppExtension": _app_extension,
    "GeographicRegion": lambda value: str(read_region(value)),
    "UnCountryId": lambda code: str(Country(code)),
    "ThreeDLocation": _place,
    "Elevation": _elevation,
    "Latitude": _degrees(90),
    "Longitude": _degrees(180),
    "SubjectAssurance": lambda value: f"level {value[0] >> 5}, confidence {value[0] & 3}",
    "EccP256CurvePoint": _point,
    "PublicVerificationKey": _key,
    "BasePublicEncryptionKey": _key,
    "PublicEncryptionKey": lambda value: f"{_key(value['publicKey'])}, {value['supportedSymmAlg']}",
    "Signature": _signature,
}
