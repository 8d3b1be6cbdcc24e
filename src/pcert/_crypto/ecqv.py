"""ECQV implicit certificates.

The requester has (k_U, R_U) and the CA (d_CA, Q_CA). The CA draws k, and certifies P = R_U + k·G.
The hash e covers the certificate that holds P, and all of its 256 bits count.
"""

from cryptography.hazmat.primitives.asymmetric import ec

from pcert._crypto.curves import curve_of, scalar_of
from pcert._crypto.points import Point, add, multiply


def reconstruction_value(request: Point, k: ec.EllipticCurvePrivateKey) -> Point:
    """P = R_U + k·G"""
    return add(request, Point.from_key(k.public_key()))


def contribution(e: int, k: ec.EllipticCurvePrivateKey, ca: ec.EllipticCurvePrivateKey) -> int:
    """r = e·k + d_CA"""
    return (e * scalar_of(k) + scalar_of(ca)) % curve_of(ca).order


def private_key(e: int, request: ec.EllipticCurvePrivateKey, r: int) -> ec.EllipticCurvePrivateKey:
    """d = e·k_U + r"""
    curve = curve_of(request)
    return curve.private_key((e * scalar_of(request) + r) % curve.order)


def public_key(e: int, reconstruction: Point, ca: Point) -> Point:
    """Q = e·P + Q_CA"""
    return add(multiply(reconstruction, e), ca)
