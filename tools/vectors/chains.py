"""A root, a CA and an end entity, of which any field can be made wrong."""

from dataclasses import replace

import pcert
from pcert._crypto.curves import P256, Curve
from pcert._crypto.hashing import sha256
from pcert._dot2 import keys, signature_scheme
from pcert._dot2.builder import issue_explicit, unsigned
from pcert._dot2.certificate import unchecked, value_of
from pcert._dot2.messages import HeaderInfo
from pcert._dot2.revocation_list import (
    CrlContents,
    HashListing,
    Listing,
    hash_entry,
    sign_crl,
    signer_permission,
)
from pcert._dot2.signing import envelope, sign_message
from pcert._dot2.unsigned import UnsignedCertificate
from pcert._oer.schema import Value
from pcert._typed.structure import from_value
from pcert._vectors.fields import Fields
from tools.vectors.seeded import NOW, Seeded

TIME32 = pcert.to_time32(NOW)
DAY = 24 * 3600


PAYLOAD = {"data": envelope("unsecuredData", b"payload")}


def days(start: int, count: int) -> pcert.Validity:
    return pcert.Validity(TIME32 + start * DAY, pcert.Duration(24 * count, "hours"))


def uncompressed_key(key: keys.PublicKey) -> Fields:
    """The field of a toBeSigned that holds a P-256 key with both of its coordinates."""
    point = keys.as_point(key)
    full = "uncompressedP256", {"x": point.x.to_bytes(32), "y": point.y.to_bytes(32)}
    return {"verifyKeyIndicator": ("verificationKey", ("ecdsaNistP256", full))}


def twin(certificate: pcert.Certificate, curve: Curve = P256) -> pcert.Certificate:
    """The same certificate with n − s for s. `curve` is its issuer's."""
    s = int.from_bytes(certificate.encoded[-curve.size :])
    data = certificate.encoded[: -curve.size] + (curve.order - s).to_bytes(curve.size)
    return pcert.Certificate.from_bytes(data)


class Chain:
    """Each argument holds the builder fields that differ from a sound chain."""

    def __init__(
        self,
        *,
        root: Fields | None = None,
        ca: Fields | None = None,
        leaf: Fields | None = None,
        curve: Curve = P256,
    ) -> None:
        self.randomness = Seeded("chain")
        self.curve = curve
        builder = pcert.CertificateBuilder(
            id="root",
            validity=days(-100, 400),
            app_permissions=[signer_permission([1, 2], is_craca=True)],
            issue_permissions=[pcert.PermissionGroup(None, 1, 1, enroll=True)],
        )
        key = self.randomness.private_key(self.curve)
        made = replace(builder, **root or {}).self_sign(key, randomness=self.randomness)
        self.root = pcert.Credential(made, key)
        builder = pcert.CertificateBuilder(
            id="ca",
            validity=days(-50, 200),
            craca_id=made.hashed_id3,
            crl_series=2,
            issue_permissions=[pcert.PermissionGroup()],
        )
        self.ca = self.issue(replace(builder, **ca or {}), self.root)
        builder = pcert.CertificateBuilder(
            id="leaf",
            validity=days(-1, 7),
            craca_id=made.hashed_id3,
            crl_series=1,
            app_permissions=[pcert.Permission(32)],
        )
        self.leaf_builder = replace(builder, **leaf or {})
        self.leaf = self.issue(self.leaf_builder, self.ca)

    def issue(
        self, builder: pcert.CertificateBuilder, issuer: pcert.Credential
    ) -> pcert.Credential:
        """Unlike the builder, it signs what breaks a rule."""
        key = self.randomness.private_key(self.curve)
        tbs = unsigned(builder, key.public_key())
        return pcert.Credential(issue_explicit(tbs, issuer, self.randomness), key)

    def implicit(self) -> pcert.Credential:
        request = self.randomness.private_key(self.curve)
        return self.leaf_builder.implicit(request, self.ca, randomness=self.randomness)

    def resigned(self, **tbs_fields: Value) -> bytes:
        """The end entity with other ASN.1 values in its toBeSigned, and a good signature."""
        tbs = value_of(self.leaf.certificate)["toBeSigned"] | tbs_fields
        return issue_explicit(
            from_value(UnsignedCertificate, tbs), self.ca, self.randomness
        ).encoded

    def altered(self, **fields: Value) -> bytes:
        """The end entity with other ASN.1 values, and its old signature."""
        return unchecked(value_of(self.leaf.certificate) | fields).encoded

    def signed_over_uncompressed_key(self) -> bytes:
        indicator = uncompressed_key(self.leaf.certificate.public_key())
        tbs = value_of(self.leaf.certificate)["toBeSigned"] | indicator
        data, issuer = pcert.encode(tbs, "ToBeSignedCertificate"), self.ca.certificate.canonical
        signature = signature_scheme.sign(self.ca.key, data, issuer, self.randomness)
        return self.altered(toBeSigned=tbs, signature=signature)

    def message(
        self, signer: pcert.Credential | None = None, *, digest: bool = False, **header: Value
    ) -> bytes:
        fields = from_value(HeaderInfo, {"psid": 32, "generationTime": TIME32 * 10**6} | header)
        payload, signer = sha256(b"payload"), signer or self.leaf
        return sign_message(payload, fields, signer, self.randomness, digest_only=digest).to_bytes()

    def spdu(
        self, payload: Value, signer: Value = None, after: bytes = b"", **header: Value
    ) -> bytes:
        """Signed by the end entity over its tbsData as written, and then `after`."""
        tbs = {"payload": payload, "headerInfo": {"psid": 32} | header}
        data, certificate = pcert.encode(tbs, "ToBeSignedData") + after, self.leaf.certificate
        signature = signature_scheme.sign(
            self.leaf.key, data, certificate.canonical, self.randomness
        )
        content = {
            "hashId": self.curve.hash_name,
            "tbsData": tbs,
            "signer": signer or ("certificate", [value_of(certificate)]),
            "signature": signature,
        }
        return pcert.encode(envelope("signedData", content), "Ieee1609Dot2Data")

    def listing(
        self, *listed: pcert.Credential, signer: pcert.Credential | None = None, **fields: Value
    ) -> bytes:
        """A hash CRL, by default of the series of the first certificate on it."""
        entries = tuple(hash_entry(holder.certificate) for holder in listed)
        series = {"series": listed[0].certificate.crl_series} if listed else {}
        return self.crl(HashListing(0, entries), signer, **series | fields)

    def crl(
        self,
        listing: Listing | None = None,
        signer: pcert.Credential | None = None,
        **fields: Value,
    ) -> bytes:
        contents = self.crl_contents(listing).replace(**fields)
        return sign_crl(contents, signer or self.root, self.randomness).to_bytes()

    def crl_contents(self, listing: Listing | None = None) -> CrlContents:
        return CrlContents(
            series=1,
            craca_id=self.root.certificate.hashed_id8,
            issue_date=pcert.from_time32(TIME32 - DAY),
            next_crl=pcert.from_time32(TIME32 + DAY),
            listing=listing or HashListing(0, ()),
        )

    def altered_crl(self, psid: int = 256, form: str = "CrlContents", **fields: Value) -> bytes:
        """A CRL with other ASN.1 values in its contents, and a good signature."""
        contents = pcert.decode(self.crl_contents().to_bytes(), "CrlContents") | fields
        payload, header = pcert.encode(contents, form), HeaderInfo(psid=psid)
        return sign_message(payload, header, self.root, self.randomness).to_bytes()

    def case(
        self, data: bytes | None = None, *, crls: tuple[bytes, ...] = (), **other: Value
    ) -> Fields:
        """The input of a verdict vector: by default, about the end entity."""
        return {
            "objectOer": (self.leaf.certificate.encoded if data is None else data).hex(),
            "trustOer": [self.root.certificate.encoded.hex()],
            "chainOer": [self.ca.certificate.encoded.hex()],
            "crlsOer": [entry.hex() for entry in crls],
            "time32": TIME32,
        } | other
