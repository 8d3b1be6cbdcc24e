"""Opens the encrypted layers of an object, so that they are shown like any other payload."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

from pcert import _limits
from pcert._dot2.certificate import unchecked
from pcert._dot2.messages import EncryptedMessage, SignedMessage
from pcert._dot2.recipients import PRE_SHARED
from pcert._dot2.signing import envelope
from pcert._errors import DecryptionError, FieldPath, PcertError, format_path
from pcert._inputs.objects.payloads import Payload, enclosed_certificates, payloads
from pcert._oer.schema import Value
from pcert._render.shown import Shown, read_plaintext
from pcert._scms.keyring import Keyring
from pcert._typed.structure import from_value

_HINTS = {
    "certRecipInfo": "; --cert gives the certificate of a --key",
    PRE_SHARED: "; give its request too, or the AES key as --key",
}


def learn_recipients(keyring: Keyring, read: Callable[[], Iterable[Shown]]) -> None:
    """Lets the keyring learn from all the input first, so that its order does not matter."""
    responses = False
    for shown in read():
        for value in enclosed_certificates(shown.value):
            keyring.match_key_in(unchecked(value))
        match shown.value:
            case {"content": ("signedData", _)}:
                with suppress(PcertError):
                    keyring.match_key_in(from_value(SignedMessage, shown.value))
            case {"content": ("encryptedData", {"recipients": [(kind, _), *_]})}:
                responses = responses or kind == PRE_SHARED
    for shown in read() if responses else ():
        decrypted(shown, keyring)


def decrypted(shown: Shown, keyring: Keyring) -> Shown:
    nested, keys = dict(shown.nested), dict[FieldPath, str]()
    sealed: list[str] = []
    failures: list[PcertError] = []
    layer = [Payload((), shown.type_name, shown.data, shown.value, []), *nested.values()]
    for depth in range(_limits.NESTED_PAYLOADS + 1):
        found = [each for payload in layer for each in _encrypted(payload.path, payload.value)]
        layer = []
        for path, message in found:
            try:
                if depth == _limits.NESTED_PAYLOADS:
                    raise DecryptionError(f"it lies under the limit of {depth} encrypted layers")
                if (opened := keyring.open(message)) is None:
                    sealed.append(_no_key(message))
                    continue
            except PcertError as error:
                failures.append(_at(path, error))
                continue
            plaintext, keys[path] = opened
            first = read_plaintext(path, plaintext)
            layer += [first, *payloads(first.value, path)]
        nested |= {payload.path: payload for payload in layer}
    return shown._replace(nested=nested, keys=keys, sealed=sealed, undecryptable=failures)


def _no_key(message: EncryptedMessage) -> str:
    infos = message.recipients[:4]
    named = ", ".join(f"{info.kind} {info.id.hex()}" for info in infos) or "nobody"
    hint = _HINTS.get(infos[0].kind, "") if infos else ""
    return f"none of the keys opens what is encrypted to {named}{hint}"


def _at(path: FieldPath, error: PcertError) -> PcertError:
    """An error of another kind is about a key's file, and names that."""
    if isinstance(error, DecryptionError):
        return DecryptionError(f"{format_path(path)} does not open: {error}")
    return error


def _encrypted(path: FieldPath, value: Value) -> Iterator[tuple[FieldPath, EncryptedMessage]]:
    """Each EncryptedData, under the path of its ciphertext."""
    match value:
        case {"recipients": _, "ciphertext": (cipher, content)}:
            inner = (cipher, "ccmCiphertext") if isinstance(content, dict) else (cipher,)
            message = from_value(EncryptedMessage, envelope("encryptedData", value))
            yield (*path, "ciphertext", *inner), message
        case tuple((str(name), content)):
            yield from _encrypted((*path, name), content)
        case dict() | list():
            for step, content in value.items() if isinstance(value, dict) else enumerate(value):
                yield from _encrypted((*path, step), content)
