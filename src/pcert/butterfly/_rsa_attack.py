"""Why the RSA scheme is broken: any multiple of φ factors N."""

from gmpy2 import bit_scan1, gcd, powmod

_BASES = range(2, 42)  # about half of all bases succeed


def factor(modulus: int, multiple_of_phi: int) -> int | None:
    """A proper factor of the modulus, from a square root of 1 other than ±1."""
    twos = bit_scan1(abs(multiple_of_phi))
    if not twos or modulus < 4:
        return None
    for base in _BASES:
        if 1 < (shared := gcd(base, modulus)) < modulus:
            return int(shared)
        root = powmod(base, abs(multiple_of_phi) >> twos, modulus)
        for _ in range(twos):
            square = root * root % modulus
            if square == 1:
                break
            root = square
        else:
            return None  # the base to that power is not 1, so it is no multiple of φ
        if root not in (1, modulus - 1):
            return int(gcd(root - 1, modulus))
    return None
