"""Adds the operator's stations beside the chainages in tables and documents.

Chainage is the measured distance along the route. A station is the operator's own label for a place. At a station
equation the stations jump, so that one chainage has two stations: one before the jump and one after it.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from valveplan._arrays import Floats
from valveplan._geo.stationing import Stationing

if TYPE_CHECKING:
    import pandas as pd

Frame = TypeVar("Frame", bound="pd.DataFrame")

_DECIMALS = 4
# For each column of chainages, this gives its column of stations, and which station to use at an equation. True takes
# the one on the side of higher chainage, False the other one, and None the operator's "ahead" station.
_COLUMNS = {
    "chainage_m": ("station_m", None),
    "from_m": ("from_station_m", True),
    "to_m": ("to_station_m", False),
    "window_from_m": ("window_from_station_m", True),
    "window_to_m": ("window_to_station_m", False),
    "before_chainage_m": ("before_station_m", None),
    "after_chainage_m": ("after_station_m", None),
}


def with_stations(frame: Frame, stationing: Stationing | None, *, labels: bool = False) -> Frame:
    """Return a table with a column of stations after each column of chainages. `labels` adds the written station."""
    if stationing is None:
        return frame
    frame = frame.copy()
    for name in _COLUMNS.keys() & set(frame.columns):
        stations_m = _stations_m(stationing, name, frame[name].to_numpy(float))
        after = list(frame.columns).index(name) + 1
        frame.insert(after, _COLUMNS[name][0], stations_m)
        if labels and name == "chainage_m":
            frame.insert(after + 1, "station", np.array(list(map(stationing.notation.label, stations_m)), dtype=object))
    return frame


def station_fields(stationing: Stationing, fields: Mapping[str, Any]) -> dict[str, float]:
    """Return the station that goes with each chainage among a document's fields."""
    return {
        _COLUMNS[name][0]: float(_stations_m(stationing, name, np.array([chainage_m]))[0])
        for name, chainage_m in fields.items()
        if name in _COLUMNS
    }


def station_of(stationing: Stationing | None, chainage_m: float, prefix: str = "") -> dict[str, Any]:
    """Return the fields that give one place's station, in metres and as it is written."""
    if stationing is None:
        return {}
    station_m = station_fields(stationing, {"chainage_m": chainage_m})["station_m"]
    return {f"{prefix}station_m": station_m, f"{prefix}station": stationing.notation.label(station_m)}


def stations_read(stationing: Stationing) -> dict[str, Any]:
    """Return the facts about a line's stations that "What was read" shows."""
    start, end = map(stationing.label, stationing.ends_m)
    return {"start": start, "end": end, "equations": len(stationing.equations_m)}


def _stations_m(stationing: Stationing, name: str, chainage_m: Floats) -> Floats:
    return stationing.stations_m(chainage_m, after=_COLUMNS[name][1]).round(_DECIMALS)
