"""Where the verifier meets the lists. Their rules are imported only once there is a list."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from pcert._dot2.certificate import Certificate
from pcert._dot2.messages import SignedMessage, Spdu
from pcert._dot2dot1.pdu import ScmsMessage
from pcert._errors import ArgumentError, ParameterError

if TYPE_CHECKING:
    from pcert._verify.trust_lists.grants import Examine
    from pcert._verify.trust_lists.store import TrustLists


@dataclass(frozen=True)
class GivenLists:
    """`vouched` lists need no trusted signer. `others` are known whatever the lists say."""

    anchors: Sequence[Certificate]
    others: Sequence[Certificate]
    vouched: Sequence[bytes | Spdu | ScmsMessage]
    offered: Sequence[bytes | Spdu | ScmsMessage]
    crls: Sequence[SignedMessage]
    quorum: int | None
    examine: "Examine"

    def __post_init__(self) -> None:
        if self.quorum is not None and self.quorum < 1:
            raise ParameterError(f"a quorum is at least 1, not {self.quorum}")
        if any(isinstance(item, bytes) and item[:1] != b"\3" for item in self.vouched):
            raise ArgumentError("bytes in trust must be a list; use Certificate.from_bytes")

    def __bool__(self) -> bool:
        return bool(self.vouched or self.offered or self.crls)

    @cached_property
    def store(self) -> "TrustLists":
        from pcert._verify.trust_lists.store import TrustLists

        return TrustLists(self)
