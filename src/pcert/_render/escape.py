"""Text from a file must not be able to steer a terminal, or to forge a line of output."""


def escape(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quoted(text: str) -> str:
    """Two different texts never read alike: a tab is \\t, and a backslash is doubled."""
    return '"' + escape(text.replace("\\", "\\\\").replace('"', '\\"')) + '"'
