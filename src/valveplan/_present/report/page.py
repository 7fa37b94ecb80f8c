"""Renders a web page with the parts that all pages share: figures, legends, inputs, and plotly's script."""

import datetime
import html
import os
from typing import Any, NamedTuple

from markupsafe import Markup
from plotly.offline import get_plotlyjs

from valveplan._explain.documents import Document
from valveplan._explain.findings import Findings
from valveplan._model.layout import CAUTIOUS_TOLERANCE_M
from valveplan._present import tables
from valveplan._present.headline import headline
from valveplan._present.report.drawing import Figure
from valveplan._present.tables import TextTable
from valveplan._present.templates import render
from valveplan._present.verdicts import comparisons, main_assumptions
from valveplan._present.what_was_read import describe_read
from valveplan._units import METRIC, Units

# For these settings, None means that the value changes along the line, not that it is unset.
_MAY_VARY = ("diameter_in", "burial", "failure_rate")
# The unit that the end of a setting's name stands for.
_SUFFIXES = {
    "_in": "in",
    "_bbl": "bbl",
    "_usd": "USD",
    "_bbl_per_hour": "bbl/h",
    "_minutes": "min",
    "_years": "years",
    "_seconds": "s",
    "_hours": "h",
    "_m_per_s": "m/s",
    "_km2": "km²",
}
_LABELS = {"area": "area outside HCAs", "spacing": "node spacing", "failure rate": "failures per km and year"}


class Key(NamedTuple):
    """One entry of a legend. Legends are HTML text, which wraps where plotly's own would overlap."""

    name: str
    colour: str
    kind: str  # The sample to draw: a marker's symbol, a line's dash, "fill" or "hatch".


def page(
    template: str, summary: Document, figures: dict[str, Figure], command: str, units: Units, **values: Any
) -> str:
    files = [[file["role"].replace("_", " "), file["name"], file["sha256"]] for file in summary["inputs"]["files"]]
    return render(
        template,
        version=summary["inputs"]["version"],
        subject=files[0][1] if files else "",
        title=summary["inputs"].get("title"),
        author=summary["inputs"].get("author"),
        date=_today().isoformat(),
        warnings=[units.message(warning) for warning in summary["warnings"]],
        assumptions=summary["assumptions"],
        read=list(describe_read(summary["read"], units)),
        cautious=units.length(CAUTIOUS_TOLERANCE_M, long=False),
        settings=_settings(summary["inputs"], units),
        files=TextTable("Files", ["Role", "Name", "SHA-256"], files, (0, 1, 2)),
        quotes=tables.quotes(summary),
        command=command,
        figures=figures,
        legends={name: legend_of(figure) for name, figure in figures.items()},
        plotly=Markup(get_plotlyjs()),
        **values,
    )


def first_page(findings: Findings, units: Units) -> dict[str, Any]:
    """Return what the template `first_page.html` shows."""
    return {
        "headline": headline(findings, units, most_lines=5),
        "comparisons": comparisons(findings),
        "main_assumptions": main_assumptions(findings),
    }


def _today() -> datetime.date:
    """Return the report's date. SOURCE_DATE_EPOCH fixes it, as is the custom for reproducible builds."""
    epoch = os.environ.get("SOURCE_DATE_EPOCH", "")
    return (
        datetime.datetime.fromtimestamp(int(epoch), datetime.UTC).date() if epoch.isdigit() else datetime.date.today()
    )


def _settings(inputs: dict[str, Any], units: Units) -> list[tuple[str, str]]:
    """Return a label and a value for each setting that was in use."""
    rows = []
    for name, value in inputs.items():
        if (
            name in ("files", "version", "title", "author")
            or value is False
            or (value is None and name not in _MAY_VARY)
        ):
            continue
        suffix = next((suffix for suffix in ("_m", *_SUFFIXES) if name.endswith(suffix)), "")
        label = name.removesuffix(suffix).replace("_", " ")
        values = value if isinstance(value, list) else [value]
        text = "varies" if value is None else ", ".join(_value(one, suffix, units) for one in values)
        rows.append((_LABELS.get(label, label).replace("hca", "HCA").replace("dem ", "DEM "), text))
    return rows


def _value(value: Any, suffix: str, units: Units) -> str:
    if suffix == "_m":
        if units != METRIC:
            return units.length(value, long=value >= 800)
        return f"{value / 1000:,.6g} km" if value >= 1000 else f"{value:.6g} m"
    text = f"{value:,.10g}" if isinstance(value, float) else "yes" if value is True else str(value)
    return f"{text} {_SUFFIXES.get(suffix, '')}".strip()


def legend_of(figure: Figure) -> list[Key]:
    keys = []
    for trace in figure["data"]:
        if trace.get("showlegend") is False:
            continue
        name = html.unescape(trace["name"])  # It was escaped for plotly, and the template escapes it again.
        if "line" not in trace:
            keys.append(Key(name, trace["marker"]["color"], trace["marker"].get("symbol", "fill")))
        # A filled trace is shown as a patch, unless its `meta` asks for a line.
        elif "fillcolor" in trace and trace.get("meta") != "line":
            keys.append(Key(name, trace["fillcolor"], "hatch" if "fillpattern" in trace else "fill"))
        else:
            style = trace["line"]
            dash = style["dash"] if style["dash"] in ("solid", "dash") else "dot"
            keys.append(Key(name, style["color"], f"thick {dash}" if style["width"] > 3 else dash))
    return keys


def for_notebook(figures: dict[str, Figure]) -> dict[str, Any]:
    """Turn figures from plain dictionaries into plotly objects, which a notebook can show."""
    from plotly.graph_objects import Figure as PlotlyFigure

    return {name: PlotlyFigure(figure) for name, figure in figures.items()}
