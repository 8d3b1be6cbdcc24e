"""The paper's example, told party by party. It sees the vector's inputs, and never its outputs."""

from collections.abc import Iterator

from pcert._dot2.certificate import Certificate
from pcert._errors import InvalidKeyError
from pcert._vectors.certificates import paper_example
from pcert._vectors.fields import Fields, certificate
from pcert.butterfly import rsa
from pcert.butterfly._rsa_attack import factor

_DEVICE = """\
The example of the RSA butterfly scheme, from section 3.3 of Abel C. H. Chen's
"An Efficient Key Expansion Method Applied to Security Credential Management System"

1. The device makes a caterpillar key, and two multiples of φ.
   It picks the primes ρ = {rho}, ζ = {zeta}, g = {g}, h = {h} and v = {v}, and S = {S}.
     N = ρ·ζ = {N}
     φ = (ρ − 1)·(ζ − 1) = {phi}
     s = {s}, the private key: s·S = {sTimesS} ≡ {remainder} (mod φ)
     α = g·h·φ = {alpha}
     β = v·h·φ = {beta}
   It sends N and S, with α encrypted for the RA and β encrypted for the ACA.
"""


def walk_through(given: Fields) -> Iterator[str]:
    known = given | paper_example(given)
    certificates = [certificate(digits) for digits in known["certificatesOer"]]
    remainder = known["sTimesS"] % known["phi"]
    yield from _DEVICE.format(**known, remainder=remainder).split("\n")
    yield from _expansion(known)
    yield from _decryption(known)
    yield from _issuing(certificates)
    yield from _breaking(certificates, known["ciphertexts"][0])


def _expansion(known: Fields) -> Iterator[str]:
    cocoons, beta = known["J"], known["beta"]
    yield "2. The registration authority (RA) makes cocoon keys, J = S + r·α, with random r."
    for n, (r, cocoon) in enumerate(zip(known["r"], cocoons, strict=True), 1):
        yield f"     J{n} = {known['S']} + {r}·{known['alpha']} = {cocoon}"
    yield ""
    yield "3. The authorization CA (ACA) makes butterfly keys, H = J + o·β, with random o."
    for n, (cocoon, o, key) in enumerate(zip(cocoons, known["o"], known["H"], strict=True), 1):
        yield f"     H{n} = {cocoon} + {o}·{beta} = {key}"
    misprint = f"{cocoons[1]} + {known['o'][1]} * {known['H'][1]} = {cocoons[0]}"
    yield f'   The paper misprints H2 as "{misprint}",'
    yield "   which has the result in the place of β, and J1 in the place of the result."
    yield ""


def _decryption(known: Fields) -> Iterator[str]:
    plaintext = known["plaintext"]
    yield f"4. Anyone encrypts {plaintext} with either H, and the device decrypts both with s."
    for n, (sent, read) in enumerate(zip(known["ciphertexts"], known["decrypted"], strict=True), 1):
        yield f"     {plaintext}^H{n} mod N = {sent}, and {sent}^s mod N = {read}"
    yield ""


def _issuing(certificates: list[Certificate]) -> Iterator[str]:
    yield "5. The ACA signs a pseudonym certificate for each H. The paper stops before this step."
    for made in certificates:
        key = _key_in(made)
        holder = f"{made.hashed_id8.hex()}, {len(made.encoded)} bytes"
        yield f"     certificate {holder}: N = {key.modulus}, H = {key.exponent}"
    yield ""


def _breaking(certificates: list[Certificate], ciphertext: int) -> Iterator[str]:
    """Uses only what a bystander sees."""
    first, second = map(_key_in, certificates)
    modulus, difference = first.modulus, second.exponent - first.exponent
    if not (prime := factor(modulus, difference)):
        raise InvalidKeyError("the difference of the example's two exponents did not factor N")
    other = modulus // prime
    s = pow(first.exponent, -1, (prime - 1) * (other - 1))
    yield "6. A bystander reads the two certificates. They show the same N, so they are linked."
    yield f"     H2 − H1 = {difference}, which is a multiple of φ"
    yield f"     that yields a square root of 1 mod N, and so the factors: N = {prime}·{other}"
    yield f"     s = the inverse of H1 mod {prime - 1}·{other - 1} = {s}"
    yield f"     {ciphertext}^s mod N = {rsa.textbook_power(ciphertext, s, modulus)}"
    yield ""
    yield "The scheme is broken: two certificates give away the private key, at any key size."


def _key_in(made: Certificate) -> rsa.PublicKey:
    key = made.public_key()
    assert isinstance(key, rsa.PublicKey)
    return key
