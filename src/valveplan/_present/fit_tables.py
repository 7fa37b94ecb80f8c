"""Builds the tables that `fit` prints about a cost model that it has fitted to accident records.

A configuration is a product, a burial and an area. Its slope is the cost of one more barrel spilled. The pooled form is
one regression over all configurations, and the paper's form has a regression for each.
"""

from collections.abc import Iterator

from valveplan._explain.documents import Document
from valveplan._present.tables import STATISTICS, TextTable, configuration, shown
from valveplan._units import money

_LARGE = "spills of 50 bbl or more"
_SLOPE = "slope_usd_per_bbl"
_FACTORS = {
    "base_usd_per_bbl": "Base, $/bbl",
    "water": "x reached water",
    "hca": "x reached an HCA",
    "refined": "x refined product",
    "underground": "x underground",
    "scale": "x scale, median to mean",
}


def fit_grids(summary: Document) -> Iterator[TextTable]:
    first, last = summary["years"]
    counts = [["Read", shown(summary["records_read"])]]
    counts += [[f"Dropped: {reason}", shown(count)] for reason, count in summary["dropped"].items()]
    counts.append([f"Kept: {first} to {last}", shown(summary["records"])])
    yield TextTable(f"Accidents (dollar year: {summary['dollar_year']})", ["", "Records"], counts, (0,))
    yield _accidents(summary)
    yield from [_factors(summary), _prices(summary)] if summary["form"] == "pooled" else [_slopes(summary)]
    if summary["low_factor"] is not None:
        title = f"Range: in those years, nine in ten {_LARGE} cost between"
        ends = [f"{summary[end]:.3g}" for end in ("low_factor", "high_factor")]
        yield TextTable(title, ["", "Low", "High"], [["Times the model's figure", *ends]], (0,))
    if summary["holdout"]:
        yield from _holdout(summary["holdout"])


def _holdout(holdout: Document) -> Iterator[TextTable]:
    """Yield the scores of this fit and of the published model, on later accidents that the fit did not see."""

    def rows(**forms: str) -> list[list[str]]:
        scores = {"This fit": holdout, "The paper's": holdout["published"]}
        return [[name, *(shown(score[key], form) for key, form in forms.items())] for name, score in scores.items()]

    since = f"from {holdout['from_year']} on"
    large = f"Scored on {holdout['large_spills']:,} {_LARGE} {since}"
    yield TextTable(
        f"Scored on {holdout['records']:,} accidents {since} (1 is best)",
        ["Model", "Median error factor", "Predicted over actual total"],
        rows(median_error_factor="{:.2f}", predicted_over_actual="{:.2f}"),
        (0,),
    )
    if holdout["large_spills"]:
        yield TextTable(
            f"{large}\n(the paper's range was measured on 2016 to 2020, so those years do not test it)",
            ["Model", "Rank correlation", "Share inside its range"],
            rows(rank_correlation="{:.2f}", range_coverage="{:.0%}"),
            (0,),
        )


def _factors(summary: Document) -> TextTable:
    """Tabulate the pooled model's factors, each with its interval and the one accident that moves it most."""
    rows = []
    for name, label in _FACTORS.items():
        trust, form = summary["factor_trust"][name], "{:,.0f}" if name == "base_usd_per_bbl" else "{:,.2f}"
        value, low, high = (form.format(each) for each in (summary["factors"][name], trust["low"], trust["high"]))
        moved = f"{trust['moved_pct']:+.1f} %"
        rows.append([label, value, f"{low}-{high}", moved, trust["most_influential_report"]])
    title = "Cost of a barrel: the base, times each factor that applies, times the scale"
    title += "\n(beside each, the most that leaving out one accident moves it)"
    return TextTable(title, ["", "Fit", "95 % interval", "Without one accident", "Its report"], rows, (0, 4))


def _prices(summary: Document) -> TextTable:
    """Tabulate each configuration's price for a barrel, with and without water."""
    dry, wet = ([row for row in summary["configurations"] if row["water"] == water] for water in ("no", "yes"))
    rows = [
        [configuration(row, " "), *map(shown, (row[_SLOPE], wet_row[_SLOPE], row["published_slope_usd_per_bbl"]))]
        for row, wet_row in zip(dry, wet, strict=True)
    ]
    return TextTable("Summed slope in $/bbl", ["Configuration", "No water", "Reaches water", "Paper"], rows, (0,))


def _accidents(summary: Document) -> TextTable:
    """Tabulate the statistics of the accidents' volumes and costs, by product."""
    statistics = summary["accident_statistics"]
    rows = []
    for row in statistics:
        volume = row["measure"] == "volume_bbl"
        cells = (shown(row[key], "{:,.1f}" if volume else money) for key in STATISTICS)
        rows.append([f"{row['product']} {'bbl' if volume else 'cost'}", shown(row["n"]), *cells])
    significant = all(row["significant_only"] for row in statistics)
    title = (
        "Significant accidents, offshore too" if significant else "All accidents: the file marks none as significant"
    )
    return TextTable(title, ["", "n", *STATISTICS.values()], rows, (0,))


def _slopes(summary: Document) -> TextTable:
    """Tabulate each configuration's fitted slope beside the published one."""
    rows = []
    for row in summary["configurations"]:
        interval = "the paper's rows"
        if row["source"] == "fitted":
            flag = "! " if row["fragile"] else ""
            interval = f"{flag}{row['slope_low_usd_per_bbl']:,.0f}-{row['slope_high_usd_per_bbl']:,.0f}"
        slopes = map(shown, (row[_SLOPE], row["published_slope_usd_per_bbl"]))
        rows.append([configuration(row, " "), shown(row["n"]), *slopes, interval])
    title = "Summed slope in $/bbl (! = leaving out one accident moves it by over half)"
    return TextTable(title, ["Configuration", "n", "Fit", "Paper", "95 % bootstrap"], rows, (0,))
