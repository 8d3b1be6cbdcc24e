"""Writes the pages of the manual that come from the source. See `make reference`."""

import sys
from pathlib import Path

from tools.reference import api, commands, rules

PAGES = {"api.md": api.page, "commands.md": commands.page, "rules.md": rules.page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        Path(sys.argv[1], name).write_text(page(), encoding="utf-8")
