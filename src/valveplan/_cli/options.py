"""Turns the declared options into click options. Defaults are left to the library, so unset options are not passed."""

from typing import Any

import click

from valveplan._options.commands import COMMANDS
from valveplan._options.declaration import Option

_MAIN = "Most runs need only these"


class Declared(click.Command):
    """A command that takes the options declared under its name, and shows them under their headings."""

    def __init__(self, name: str, **more: Any) -> None:
        super().__init__(name, **more)
        self._options = {option: _as_click(option) for option in COMMANDS[name]}
        self.params += self._options.values()

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[click.Option | None]] = {_MAIN: []}
        for option, parameter in self._options.items():
            sections.setdefault(_MAIN if option.main else option.heading, []).append(parameter)
        sections["Help"] = [self.get_help_option(ctx)]
        for heading, parameters in sections.items():
            records = (parameter.get_help_record(ctx) for parameter in parameters if parameter)
            if parameters:
                with formatter.section(heading):
                    formatter.write_dl(list(filter(None, records)), col_max=26)
        if any(option.kind.shown == "LENGTH" for option in self._options):
            formatter.write_paragraph()
            formatter.write_text(
                "A LENGTH takes m, km, ft or mi; a bare number is metres. FILE:LAYER names a layer or sheet."
            )


def _as_click(option: Option) -> click.Option:
    text = option.description + (" Repeatable." if option.repeats else "")
    # `shown` is the placeholder for the option's value in the help. An option without one is a flag.
    if not option.kind.shown:
        return click.Option([option.flag], is_flag=True, help=text)
    return click.Option(
        [option.flag], metavar=option.kind.shown, multiple=option.repeats, required=option.required, help=text
    )


def given(values: dict[str, Any]) -> dict[str, Any]:
    """Return only the options that the user typed."""
    return {name: value for name, value in values.items() if value is not None and value is not False and value != ()}
