"""Fills a template from `pages/`, and makes of it one file that loads nothing."""

import base64
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from pcert._crypto.hashing import sha256
from pcert._render.escape import escape


def page(name: str, **context: object) -> str:
    """Pure ASCII, so that the page survives whatever encoding a shell redirects it in."""
    style = _asset("base.css") + _asset(f"{name}.css")
    script = _asset(f"{name}.js")
    environment = Environment(
        loader=PackageLoader(__package__, "pages"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_printable,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["number"] = "{:,}".format
    html = environment.get_template(f"{name}.html").render(
        context, style=Markup(style), script=Markup(script), policy=Markup(_policy(style, script))
    )
    return html.encode("ascii", "xmlcharrefreplace").decode()


def _asset(name: str) -> str:
    return (files(__package__) / "pages" / name).read_text("ascii")


def _policy(style: str, script: str) -> str:
    """The page's own style and script are allowed by their hashes, and nothing else is."""
    style, script = (base64.b64encode(sha256(text.encode())).decode() for text in (style, script))
    return (
        f"default-src 'none'; style-src 'sha256-{style}'; script-src 'sha256-{script}'; "
        "base-uri 'none'; form-action 'none'"
    )


def _printable(value: object) -> object:
    """Autoescaping stops markup. This stops a name from reordering the text around it."""
    return escape(value) if type(value) is str else value
