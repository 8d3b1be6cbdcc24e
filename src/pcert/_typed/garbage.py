"""Keeps the garbage collector from walking values that hold no cycles and will die together."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_ALLOCATIONS_PER_COLLECTION = 50_000


@contextmanager
def rare_collections() -> Iterator[None]:
    if (before := gc.get_threshold())[0] in (0, _ALLOCATIONS_PER_COLLECTION):
        yield  # collection is off, or another thread is in here and will put it back
        return
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    try:
        yield
    finally:
        gc.set_threshold(*before)
