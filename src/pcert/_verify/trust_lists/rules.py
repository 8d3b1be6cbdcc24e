"""What a verifier needs to know of lists before it has met one."""

from pcert._dot2.messages import SignedMessage, Spdu, UnsecuredMessage
from pcert._etsi import psids

WAIVABLE = frozenset({"trust-list-current", "trust-list-sequence"})
FIRM = frozenset(
    {
        "trust-list-signer",
        "trust-list-quorum",
        "trust-list-permissions",
        "trust-list-form",
        "trust-list-removed",
        "trust-list-conflict",
    }
)


def is_etsi_list(message: SignedMessage) -> bool:
    """Whether its PSID is that of a trust list, a link or an ETSI CRL."""
    return message.psid in (psids.CRL, psids.CTL)


def may_be_elector_list(message: Spdu) -> bool:
    """By the version of an ScmsPdu, and the tags of `cert` and `multiSignedCtl`."""
    return isinstance(message, UnsecuredMessage) and message.payload.startswith(b"\x02\x84\x82")
