"""Pass what valveplan prints to QGIS's log and progress bar."""

from __future__ import annotations

import re
from itertools import groupby
from typing import Any

from .manifest import Parameter

_PROGRESS = re.compile(r"Progress: ([\d.]+) ?(.*)")  # Captures the share that is done, and the name of the stage.
_FLAG = re.compile(r"(?<![^\s(])--[a-z][a-z-]*[a-z]")  # Matches a flag such as --max-valves at the start of a word.


class Messages:
    def __init__(self, parameters: list[Parameter], feedback: Any) -> None:
        self._feedback, self._stage = feedback, ""
        self._by_flag = {parameter.flag: parameter for parameter in reversed(parameters)}
        self._error: list[str] = []
        self._other: list[str] = []

    def take(self, line: str) -> None:
        """Handle one line of standard error."""
        progress = _PROGRESS.fullmatch(line)
        if self._error or line.startswith("Error: "):
            self._error.append(line)
        elif progress:
            self._feedback.setProgress(100 * float(progress[1]))
            if progress[2] != self._stage:
                self._stage = progress[2]
                self._feedback.setProgressText(self._stage)
        elif line.startswith("Warning: "):
            self.warn(line)
        elif line:
            self._other.append(line)

    def refusal(self, code: int) -> str:
        """Return the message for a run that failed with this exit code."""
        if self._error:
            return self._with_labels("\n".join(self._error)[len("Error: ") :])
        for line in self._other:
            self._feedback.pushConsoleInfo(line)
        return f"valveplan stopped unexpectedly, with exit code {code}. {' '.join(self._other[-1:])}".strip()

    def warn(self, message: str) -> None:
        self._feedback.pushWarning(self._with_labels(message))

    def conclude(self, output: list[str], with_tables: bool) -> None:
        """Log the standard output. Its first paragraph is the answer, and goes last, where it stays in view."""
        answer, *others = [list(lines) for filled, lines in groupby(output, bool) if filled] or [[]]
        for line in self._other:
            self._feedback.pushInfo(self._with_labels(line))
        for lines in others:
            if not _is_table(lines):
                self._feedback.pushInfo(self._with_labels("\n".join(lines)))
            elif with_tables:  # The log would run spaces together, and so lose the columns.
                self._feedback.pushConsoleInfo("\n".join(lines).replace(" ", "\N{NO-BREAK SPACE}"))
        for line in ["", *answer]:
            self._feedback.pushInfo(self._with_labels(line))

    def _with_labels(self, message: str) -> str:
        """Replace the command-line flags in a message with the labels that the dialog shows."""

        def label(flag: re.Match[str]) -> str:
            parameter = self._by_flag.get(flag[0])
            return f'"{parameter.short_label}"{" (advanced)" * parameter.advanced}' if parameter else flag[0]

        return _FLAG.sub(label, message)


def _is_table(lines: list[str]) -> bool:
    """Return whether a paragraph of output is a table, which has a rule as its third line."""
    return len(lines) > 2 and set(lines[2]) == {"─"}
