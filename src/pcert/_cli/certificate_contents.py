"""The contents of a new certificate: those of a model or a profile, and the options on top."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from pcert._asn1 import CODEC
from pcert._cli import loading, options
from pcert._dot2.builder import CertificateBuilder
from pcert._dot2.certificate import is_self_signed, unchecked
from pcert._dot2.permissions import (
    CRL_PSID,
    SECURITY_MANAGEMENT_PSID,
    Permission,
    PermissionGroup,
    PsidRange,
)
from pcert._dot2.regions import Region
from pcert._dot2.unsigned import UnsignedCertificate
from pcert._errors import InputError, ParameterError
from pcert._etsi.psids import MANAGEMENT
from pcert._inputs.objects.payloads import enclosed_certificates
from pcert._inputs.sources import items_of
from pcert._render.from_text import typed_encodings
from pcert._storage.charsets import as_text
from pcert._storage.files import read_file
from pcert._typed.structure import from_value

_ROLE_PSIDS = (SECURITY_MANAGEMENT_PSID, CRL_PSID, *MANAGEMENT)


class Model(NamedTuple):
    """What `--like` names. A bare toBeSigned does not say who signs it, so it may sign itself."""

    contents: UnsignedCertificate
    self_signed: bool = True


def read_model(name: str) -> Model:
    data = read_file(name)
    text = as_text(data) or ""
    if text.lstrip().startswith("<") or '"value"' in text:
        try:
            encodings = typed_encodings(text)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    else:
        encodings = [
            (item.type_name or "", item.data) for item in loading.sound(items_of(data, name))
        ]
    models = []
    for type_name, encoded in encodings:
        value = CODEC.inspect(encoded, type_name).value
        if type_name == "ToBeSignedCertificate":
            models.append(Model(from_value(UnsignedCertificate, value)))
        for certificate in map(unchecked, enclosed_certificates(value)):
            models.append(Model(certificate.to_be_signed, is_self_signed(certificate)))
    if len(set(models)) != 1:
        raise InputError(f"{name}: expected one certificate, but it holds {len(set(models))}")
    return models[0]


def with_options(
    builder: CertificateBuilder,
    *,
    name: str | None,
    region: Region | None,
    psids: Sequence[Sequence[Permission]],
    issue: Sequence[PsidRange | None],
    request: Sequence[PsidRange | None],
    chain_length: tuple[int, int] | None,
    ee_type: str | None,
    crl_series: int | None,
    assurance_level: int | None,
    uses_cubk: bool,
) -> CertificateBuilder:
    issuing = _groups(issue, builder.issue_permissions, PermissionGroup())
    if (chain_length or ee_type) and not issuing:
        raise ParameterError("--chain-length and --ee-type need a CA profile, or --issue")
    for_applications = _for_applications(issuing)
    issuing = [_reaching(g, chain_length, ee_type) if g in for_applications else g for g in issuing]
    # An authority keeps the permissions that state its role.
    added = options.flattened(psids)
    replaced = {permission.psid for permission in added}
    kept = [p for p in builder.app_permissions if p.psid not in replaced]
    kept = [p for p in kept if not added or p.psid in _ROLE_PSIDS]
    assurance = builder.assurance_level if assurance_level is None else assurance_level << 5
    return replace(
        builder,
        id=builder.id if name is None else name,
        region=region or builder.region,
        app_permissions=(*kept, *added),
        issue_permissions=tuple(issuing),
        request_permissions=_groups(request, builder.request_permissions, PermissionGroup(None, 0)),
        crl_series=builder.crl_series if crl_series is None else crl_series,
        assurance_level=assurance,
        uses_cubk=uses_cubk or builder.uses_cubk,
    )


def _for_applications(groups: Sequence[PermissionGroup]) -> Sequence[PermissionGroup]:
    """ETSI gives the rights of authorities groups of their own, with their own chain lengths."""
    return [group for group in groups if not _grants_management_only(group)] or groups


def _grants_management_only(group: PermissionGroup) -> bool:
    ranges = group.ranges or ()
    return bool(ranges) and all(entry.psid in MANAGEMENT and entry.ssps != () for entry in ranges)


def _reaching(
    group: PermissionGroup, chain_length: tuple[int, int] | None, ee_type: str | None
) -> PermissionGroup:
    if chain_length:
        group = replace(group, min_chain_length=chain_length[0], chain_length_range=chain_length[1])
    return replace(group, app=ee_type != "enroll", enroll=ee_type != "app") if ee_type else group


def _groups(
    ranges: Sequence[PsidRange | None], usual: Sequence[PermissionGroup], blank: PermissionGroup
) -> Sequence[PermissionGroup]:
    if not ranges:
        return usual
    model = _for_applications(usual)[-1] if usual else blank
    named = tuple(entry for entry in ranges if entry)
    groups = [replace(model, ranges=named)] if named else []
    if None not in ranges:
        return groups
    # `all` means every application, so the bounds on management rights stay.
    bounded = set(MANAGEMENT) - {entry.psid for entry in named}
    bounds = (
        replace(g, ranges=tuple(r for r in g.ranges or () if r.psid in bounded)) for g in usual
    )
    return [replace(model, ranges=None), *groups, *(group for group in bounds if group.ranges)]
