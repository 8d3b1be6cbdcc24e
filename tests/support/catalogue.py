"""What vectors/README.md claims that other implementations have confirmed."""

import re

from pcert._bundled import bundled
from pcert._vectors import suite


def certificates():
    """Each case of certificate.json: its name, its bytes and its issuer's."""
    for case in suite.cases(bundled("vectors")):
        if case.kind == "certificate":
            data = case.expected["certificateOer"]
            yield case.name, bytes.fromhex(data), bytes.fromhex(case.given.get("issuerOer", data))


def confirmed_by(peer):
    text = (bundled("vectors") / "README.md").read_text(encoding="utf-8")
    exceptions = re.search(rf"^\| {peer} .*\|(.*)\|$", text, re.M)[1]
    return {name for name, _, _ in certificates()} - set(re.findall(r"`(.*?)`", exceptions))
