"""What the routes of the two profiles share."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, TypeAlias

from starlette.requests import Request

from pcert._errors import ParameterError, RefusedError
from pcert._http.refusals import Asked, StatusError, with_status
from pcert._http.server.back_office import BackOfficeProcess
from pcert._http.server.settings import Log, Settings
from pcert._http.server.threads import PkiThreads
from pcert._scms.directory import Directory
from pcert._storage.pki import PkiFolder


class File(NamedTuple):
    """An answer with the status 200. `remark` goes to the log."""

    data: bytes
    name: str | None = None
    media_type: str = "application/octet-stream"
    remark: str = ""


Handler: TypeAlias = Callable[[Request, bytes], Awaitable[File]]
Act: TypeAlias = Callable[[PkiFolder, datetime], File]


@dataclass(frozen=True, repr=False)
class Routes(ABC):
    settings: Settings
    directory: Directory
    workers: PkiThreads
    publisher: PkiThreads  # of one thread, so that a long CRL keeps no device waiting
    back_office: BackOfficeProcess
    log: Log
    open_to_all: bool
    count: int
    periods: int

    @abstractmethod
    def methods(self, path: str) -> dict[str, Handler]:
        """Raises `unknown` for a path that is no route."""

    async def _answer(self, asked: Asked, names: tuple[str, str], message: bytes, act: Act) -> File:
        """`names` are those under which the request and its answer are recorded."""

        def job(pki: PkiFolder) -> File:
            self.settings.keep(f"{names[0]}-request", message, self.log)
            answer = act(pki, self.settings.clock.now())
            self.settings.keep(f"{names[1]}-response", answer.data, self.log)
            return answer

        try:
            return await self.workers.run(job)
        except StatusError:
            raise
        except RefusedError as refusal:
            raise with_status(refusal, asked) from None
        except ParameterError as error:  # such as a time outside the grid of periods
            raise with_status(RefusedError("request-fields", str(error)), asked) from None


def unknown(detail: str) -> StatusError:
    return StatusError(404, "unknown-file", detail)
