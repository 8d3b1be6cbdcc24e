"""Follows the links by which a TLM or a root names its successor."""

from collections.abc import Callable, Iterable, Sequence

from pcert._dot2.certificate import Certificate
from pcert._etsi.lists import Link
from pcert._verify.trust.signed_lists import SignedList
from pcert._verify.trust.trust_paths import Signers, TrustPath

Followed = dict[SignedList[Link], TrustPath]
"""The links that count, each with the path that it gives to the certificate that it names."""


def follow(
    links: Sequence[SignedList[Link]], trusted: Callable[[Certificate], Iterable[TrustPath]]
) -> Followed:
    """It works outwards from those who are trusted, so a stranger's links are never entered."""
    followed: Followed = {}
    while True:
        found = {}
        for link in links:
            above = [*trusted(link.signer), *paths_to(link.signer, followed)]
            if link not in followed and (link.vouched or above):
                own = TrustPath((link.list,), (Signers((link.signer,)),), (link.term,), link.faults)
                found[link] = own if link.vouched else own + soundest(above)
        if not found:
            return followed
        followed |= found


def paths_to(certificate: Certificate, followed: Followed) -> list[TrustPath]:
    return [path for link, path in followed.items() if link.list.names(certificate)]


def soundest(paths: Iterable[TrustPath]) -> TrustPath:
    """Of those without faults, the one that leans on the least that can expire."""
    return min(paths, key=lambda path: (len(path.faults), len(path.terms), len(path.signers)))
