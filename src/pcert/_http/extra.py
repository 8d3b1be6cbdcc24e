"""Says in one line that the libraries for HTTP are missing."""

from importlib.util import find_spec

SERVER, CLIENT = ("starlette", "uvicorn"), ("urllib3",)
ADVICE = "needs the extra `http`: pip install 'pcert[http]'"


def is_installed(*modules: str) -> bool:
    try:
        return all(map(find_spec, modules))
    except ImportError:
        return False
