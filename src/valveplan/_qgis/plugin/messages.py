"""What valveplan prints, as QGIS's log and progress bar."""

from __future__ import annotations

import re
from itertools import takewhile
from typing import Any

from .manifest import Parameter

_PROGRESS = re.compile(r"Progress: ([\d.]+) ?(.*)")


class Messages:
    def __init__(self, parameters: list[Parameter], feedback: Any) -> None:
        self._feedback, self._stage = feedback, ""
        self._by_flag = {parameter.flag: parameter for parameter in reversed(parameters)}
        self._error: list[str] = []
        self._other: list[str] = []

    def take(self, line: str) -> None:
        """A line of standard error."""
        progress = _PROGRESS.fullmatch(line)
        if self._error or line.startswith("Error: "):
            self._error.append(line)
        elif progress:
            self._feedback.setProgress(100 * float(progress[1]))
            if progress[2] != self._stage:
                self._stage = progress[2]
                self._feedback.setProgressText(self._stage)
        elif line.startswith("Warning: "):
            self._feedback.pushWarning(self._explained(line))
        elif line:
            self._other.append(line)

    def refusal(self, code: int) -> str:
        if self._error:
            return self._explained("\n".join(self._error)[len("Error: ") :])
        for line in self._other:
            self._feedback.pushConsoleInfo(line)
        return f"valveplan stopped unexpectedly, with exit code {code}. {' '.join(self._other[-1:])}".strip()

    def conclude(self, output: list[str]) -> None:
        """The headline, which is the first paragraph; the report has the rest."""
        for line in [*self._other, "", *takewhile(bool, output), ""]:
            self._feedback.pushInfo(self._explained(line))

    def _explained(self, message: str) -> str:
        """Messages name options by their flags, which a dialog does not show."""
        named = [self._by_flag[flag] for flag in re.findall(r"--[a-z][a-z-]*[a-z]", message) if flag in self._by_flag]
        places = {f'{each.flag} is "{each.short_label}"{" (advanced)" * each.advanced}': None for each in named}
        return f"{message} [In the dialog, {'; '.join(places)}.]" if places else message
