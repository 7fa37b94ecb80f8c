"""Describes the inputs in a few lines, so that a user can spot a misreading that no check caught."""

from collections.abc import Iterator

from valveplan._explain.documents import Document
from valveplan._units import Units, counted, listed


def describe_read(read: Document, units: Units) -> Iterator[tuple[str, str]]:
    """Yield a label and a text for each fact in the summary's `read` field."""

    def length(metres: float) -> str:
        return f"{units.distance(metres)} {units.long}"

    files = (
        f"{each['name']} ({each['role'].replace('_', '-')}) {each['used']:,} used"
        + (f", {each['left_out']:,} left out" if each["left_out"] else "")
        for each in read["features"]
    )
    if read["features"]:
        yield "Features or rows", listed(files, 12, "; ")
    if unused := read.get("unused_columns"):
        yield "Columns not used", "; ".join(f"{each['name']}: {listed(each['columns'], 30)}" for each in unused)
    bores = listed(f"{bore:.4g}" for bore in read["diameters_in"])
    yield "Pipe", f"{length(read['planned_m'])} planned of {length(read['in_file_m'])} in the file; bore {bores} in"
    if stations := read.get("stations"):
        equations = f", with {counted(stations['equations'], 'station equation')}" if stations["equations"] else ""
        yield "Stations", f"{stations['start']} to {stations['end']}{equations}"
    low, high = (units.height(read["elevation_m"][end]) for end in ("min", "max"))
    source = f", from {listed(read['elevations_from'], 4)}" if read["elevations_from"] else ""
    yield "Elevations", f"{low} to {high} {units.short}{source}"
    yield "Areas", "; ".join(f"{area} {length(metres)}" for area, metres in read["area_m"].items() if metres)
    if exposure_m := read.get("exposure_m"):
        words = {"direct": "touches an HCA", "traced": "drains to one", "unknown": "is unknown"}
        yield "Exposure", "; ".join(f"{length(exposure_m[kind])} {text}" for kind, text in words.items())
    if "water_m" in read:
        yield "Water", f"a spill soon reaches it from {length(read['water_m'])} of pipe"
    if any(read["existing"].values()):
        yield "Existing valves", ", ".join(f"{count} {closure}" for closure, count in read["existing"].items() if count)
