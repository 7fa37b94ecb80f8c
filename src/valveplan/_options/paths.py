"""Finds the paths among the values of options, so that they can be made absolute or relative."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from valveplan._options.commands import COMMANDS, LINE
from valveplan._options.declaration import Option
from valveplan._vocabulary import BUILT_IN_COST_MODELS

OPTIONS = {option.keyword: option for options in COMMANDS.values() for option in (LINE, *options)}


def names_files(option: Option) -> bool:
    """Return whether the option's values are paths. Only such options have no way to be recorded in the JSON."""
    return option.kind.record is None


def with_paths(values: Mapping[str, Any], change: Callable[[str], str], folder: Path = Path()) -> dict[str, Any]:
    """Return the options with `change` applied to each path. Relative paths are looked for in `folder`.

    A path keeps the AREA= or RATE= before it, and the :LAYER after it. A mapping becomes a list of such texts.
    """

    def one(keyword: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return [
                f"{prefix}={changed}" if isinstance(changed := one("", source), str) else {prefix: source}
                for prefix, some in value.items()
                for source in (some if isinstance(some, list | tuple) else [some])
            ]
        if isinstance(value, list | tuple):
            return [one(keyword, each) for each in value]
        if not isinstance(value, str | os.PathLike):
            return value
        text = str(value)
        if keyword == "cost_model" and text in BUILT_IN_COST_MODELS and not (folder / text).is_file():
            return text
        prefix, _, rest = text.partition("=")
        takes_prefix = keyword in OPTIONS and "=" in OPTIONS[keyword].kind.shown and isinstance(value, str)
        # The text before "=" is a prefix only if it has no slash, and the whole text is not the name of a file.
        if takes_prefix and rest and not set(prefix) & set("/\\") and not os.path.exists(folder / text):  # noqa: PTH110
            return f"{prefix}={change(rest)}"
        return change(text)

    return {key: one(key, value) if names_files(OPTIONS[key]) else value for key, value in values.items()}


def absolute(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options with absolute paths, which stay right if the working folder changes."""
    return with_paths(values, lambda path: str(Path(path).expanduser().absolute()))
