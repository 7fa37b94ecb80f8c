"""What some tests need from the machine. They skip where it is absent, except under CI."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def need(present, reason):
    if not present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    return present


def shared(*parts):
    path = Path(os.environ.get("VALVEPLAN_DATA") or ROOT.parent / "shared/data", *parts)
    need(path.exists(), "the third-party test data is absent; set VALVEPLAN_DATA to its folder")
    return path
