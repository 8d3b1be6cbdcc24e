"""Chooses the writer of a format, and imports no other."""

import json
from collections.abc import Callable, Iterator
from functools import partial

from pcert._render.shown import Shown, has_fields, warnings

FORMATS = ("text", "json", "explain", "html", "xer", "asn1")


def writer(form: str) -> Callable[[Shown], str]:
    """For all but `html`, which is one page. It returns "" where the format has nothing to show."""
    write: Callable[[Shown], str]
    if form == "explain":
        from pcert._render.explain import explained

        def write(shown: Shown) -> str:
            return explained(shown) if shown.error else _with_steps(explained, shown)

        return lambda shown: write(shown) if has_fields(shown) else ""
    if form == "text":
        from pcert._render.text import as_text

        write = partial(_with_steps, as_text)
    elif form == "json":
        from pcert._render.documents import as_document

        def write(shown: Shown) -> str:
            return json.dumps(as_document(shown))
    else:
        from pcert._render.notations import in_notation

        write = partial(in_notation, form)
    return lambda shown: "" if shown.error else write(shown)


def warnings_in(form: str, shown: Shown) -> Iterator[str]:
    yield from warnings(shown)
    if form in ("xer", "asn1") and not shown.error:
        from pcert._render.notations import losses

        yield from losses(shown)


def _with_steps(write: Callable[[Shown], str], shown: Shown) -> str:
    text = write(shown) + "\n"
    for name, content in shown.steps.items():
        text += f"  {name:24} {content or '(empty)'}\n"
    return text
