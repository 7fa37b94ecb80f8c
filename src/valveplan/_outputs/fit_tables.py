"""The tables that `fit` prints."""

from collections.abc import Iterator

from valveplan._outputs.documents import Document
from valveplan._outputs.tables import STATISTICS, Grid, shown
from valveplan._units import money


def fit_grids(summary: Document) -> Iterator[Grid]:
    first, last = summary["years"]
    counts = [["Read", shown(summary["records_read"])]]
    counts += [[f"Dropped: {reason}", shown(count)] for reason, count in summary["dropped"].items()]
    counts.append([f"Kept: {first} to {last}", shown(summary["records"])])
    yield Grid(f"Accidents (dollar year: {summary['dollar_year']})", ["", "Records"], counts, (0,))
    yield _accidents(summary)
    yield _slopes(summary)
    if holdout := summary["holdout"]:
        rows = [
            [
                name,
                shown(score["median_error_factor"], "{:.2f}"),
                shown(score["predicted_over_actual"], "{:.2f}"),
            ]
            for name, score in (("This fit", holdout), ("The paper's", holdout["published"]))
        ]
        title = f"Scored on {holdout['records']:,} accidents from {holdout['from_year']} on"
        yield Grid(title, ["Model", "Median error factor", "Predicted over actual total"], rows, (0,))


def _accidents(summary: Document) -> Grid:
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
    return Grid(title, ["", "n", *STATISTICS.values()], rows, (0,))


def _slopes(summary: Document) -> Grid:
    rows = []
    for row in summary["configurations"]:
        interval = "the paper's rows"
        if row["source"] == "fitted":
            flag = "! " if row["fragile"] else ""
            interval = f"{flag}{row['slope_low_usd_per_bbl']:,.0f}-{row['slope_high_usd_per_bbl']:,.0f}"
        slopes = map(shown, (row["slope_usd_per_bbl"], row["published_slope_usd_per_bbl"]))
        rows.append([f"{row['product']} {row['burial']} {row['area']}", shown(row["n"]), *slopes, interval])
    title = "Summed slope in $/bbl (! = leaving out one accident moves it by over half)"
    return Grid(title, ["Configuration", "n", "Fit", "Paper", "95 % bootstrap"], rows, (0,))
