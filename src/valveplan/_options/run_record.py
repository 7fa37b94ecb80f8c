"""`RunRecord` holds what is needed to repeat a run: its command, its options and the files that it read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from valveplan._log import File


@dataclass(frozen=True, eq=False)
class RunRecord:
    command: str
    options: Mapping[str, Any]  # As the user gave them, with `line` among them and with absolute paths.
    files: Sequence[File]
    project: Path | None = None  # The project file that the options came from, if any.
    # The options that each scenario overrides.
    scenarios: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    robust: Sequence[str] = ()  # The scenarios in which one robust layout must do well.

    @property
    def paths_read(self) -> list[Path]:
        return [*(file.path for file in self.files), *([self.project] if self.project else [])]
