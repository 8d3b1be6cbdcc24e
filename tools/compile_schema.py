"""Writes asn1/schema.json, the form of the modules that pcert loads. See `make schema`."""

import json
import sys
from pathlib import Path

from tools.lowering import lower


def schema_text() -> str:
    modules = sorted((Path(__file__).parent.parent / "asn1").glob("*.asn"))
    schema = lower("\n".join(module.read_text(encoding="utf-8") for module in modules))
    # One type to a line keeps diffs readable.
    types = ",\n".join(f'"{name}": {json.dumps(body)}' for name, body in schema["types"].items())
    return f'{{"recursive": {json.dumps(schema["recursive"])},\n"types": {{\n{types}\n}}}}\n'


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(schema_text(), encoding="utf-8")
