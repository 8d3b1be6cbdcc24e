"""A European and an American PKI on one root, and their lists, of which any part can be wrong."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import pcert
from pcert import Certificate, Credential, Permission
from pcert._crypto.curves import P256, P384, Curve
from pcert._dot2dot1.elector_lists import MultiSignedCtl
from pcert._dot2dot1.roles import role_permission
from pcert._etsi.lists import CaRevocationList, Link, TrustList, TrustListEntry
from tools.vectors.chains import days
from tools.vectors.seeded import NOW, Seeded

SERIES = bytes.fromhex("0000000000000001")
URL = "https://pki.example/"


def day(offset: float) -> datetime:
    return NOW + timedelta(days=offset)


def lister(bits: int) -> Permission:
    return Permission(624, bytes([1, bits]), bitmap=True)


def add(kind: str, holder: Credential) -> TrustListEntry:
    return TrustListEntry(kind, holder.certificate, None if kind == "rca" else URL)


class Parties:
    """A TLM and three electors; a root; an authorization authority; and a vehicle's message."""

    def __init__(self) -> None:
        self.randomness = Seeded("lists")
        self.tlm = self.new_tlm("tlm")
        self.electors = [self.new_elector(f"elector {number}") for number in (1, 2, 3)]
        self.root = self.new_root("root")
        self.aa = self.new_aa("aa")
        ticket = pcert.CertificateBuilder(validity=days(-50, 100), app_permissions=[Permission(36)])
        self.ticket = self._issued(ticket, self.aa)
        self.message = pcert.sign(
            b"payload", self.ticket, psid=36, generation_time=day(-40), randomness=self.randomness
        )

    def new_tlm(self, name: str, **fields: Any) -> Credential:
        return self._self_signed(name, P384, {"app_permissions": [lister(0xC8)]} | fields)

    def new_elector(self, name: str, **fields: Any) -> Credential:
        usual = {"app_permissions": [role_permission("elector")]}
        return self._self_signed(name, P384, usual | fields)

    def new_root(self, name: str, **fields: Any) -> Credential:
        usual = {
            "app_permissions": [Permission(622, b"\1", bitmap=True), lister(0x38)],
            "issue_permissions": [pcert.PermissionGroup(None, 1, 1)],
        }
        return self._self_signed(name, P256, usual | fields)

    def new_aa(self, name: str, root: Credential | None = None) -> Credential:
        builder = pcert.CertificateBuilder(
            id=name, validity=days(-100, 300), issue_permissions=[pcert.PermissionGroup()]
        )
        return self._issued(builder, root or self.root)

    def ectl(
        self,
        sequence: int,
        *commands: TrustListEntry | bytes | str,
        signer: Credential | None = None,
        made: float = -10,
        due: float = 10,
        full: bool = True,
        by_tlm: bool = True,
    ) -> TrustList:
        """`made` and `due` are in days from now."""
        return TrustList.create(
            commands,
            signer or (self.tlm if by_tlm else self.root),
            by_tlm=by_tlm,
            sequence=sequence,
            generation_time=day(made),
            next_update=day(due),
            full=full,
            randomness=self.randomness,
        )

    def ctl(self, sequence: int, *commands: TrustListEntry | bytes, **fields: Any) -> TrustList:
        return self.ectl(sequence, *commands, by_tlm=False, **fields)

    def crl(
        self, *revoked: Certificate, signer: Credential | None = None, due: float = 10
    ) -> CaRevocationList:
        return CaRevocationList.create(
            [certificate.hashed_id8 for certificate in revoked],
            signer or self.root,
            this_update=day(-10),
            next_update=day(due),
            randomness=self.randomness,
        )

    def link(self, old: Credential, new: Credential, *, by_tlm: bool = True) -> Link:
        return Link.create(
            old, new.certificate, by_tlm=by_tlm, at=day(-20), randomness=self.randomness
        )

    def elected(
        self, sequence: int, signers: Sequence[Credential] | None = None, **fields: Any
    ) -> MultiSignedCtl:
        usual = {
            "series_id": SERIES,
            "effective_date": day(-10),
            "electors": [elector.certificate for elector in self.electors],
            "roots": [self.root.certificate],
        }
        return MultiSignedCtl.create(
            self.electors if signers is None else signers,
            sequence_number=sequence,
            randomness=self.randomness,
            **usual | fields,
        )

    def _self_signed(self, name: str, curve: Curve, fields: dict[str, Any]) -> Credential:
        builder = replace(pcert.CertificateBuilder(id=name, validity=days(-200, 600)), **fields)
        key = self.randomness.private_key(curve)
        return Credential(builder.self_sign(key, randomness=self.randomness), key)

    def _issued(self, builder: pcert.CertificateBuilder, issuer: Credential) -> Credential:
        key = self.randomness.private_key(P256)
        return Credential(builder.sign(key.public_key(), issuer, randomness=self.randomness), key)
