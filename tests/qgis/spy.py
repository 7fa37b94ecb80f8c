"""Starts with each Python of the tests' installation. It notes what the process was given, and can hold it up."""

import json
import os
import sys
import time
from pathlib import Path

HOME = Path(sys.prefix)


def hold_at_the_report(event, arguments):
    if event == "open" and str(arguments[0]).endswith("report.html"):
        (HOME / "held").touch()
        time.sleep(60)


seen = {"pid": os.getpid(), "environment": dict(os.environ), "path": sys.path}
(HOME / "seen.json").write_text(json.dumps(seen))
if (HOME / "hold").exists():
    sys.addaudithook(hold_at_the_report)
