"""gmpy2, imported on first use: it is slow to import, and most commands never need it."""

from typing import Any


def __getattr__(name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    import gmpy2

    globals()[name] = getattr(gmpy2, name)
    return globals()[name]
