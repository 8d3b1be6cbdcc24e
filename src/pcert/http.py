"""A US or a European PKI over HTTP: a server as an ASGI application, and a device's client.

It needs the extra `http`.
"""

from pcert._http import extra as _extra

if not _extra.is_installed("starlette", *_extra.CLIENT):
    raise ImportError(f"pcert.http {_extra.ADVICE}")

from pcert._http.client.client import Client
from pcert._http.client.provisioning import Provisioned
from pcert._http.client.transport import ServerError
from pcert._http.server.app import application

__all__ = ["Client", "Provisioned", "ServerError", "application"]
