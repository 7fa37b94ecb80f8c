"""Read what a band declares about its values: their scale, their unit, and whether they are heights or depths."""

from dataclasses import dataclass
from typing import Any

from pyproj import CRS

from valveplan._errors import InputError
from valveplan._geo.crs import declared_unit_m, prj_unit_m, vertical_unit_m
from valveplan._read.rasters.files import text_of
from valveplan._units import METRES
from valveplan._vocabulary import key

_UNITS_M = (
    dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0)
    | dict.fromkeys(("ft", "foot", "feet", "internationalfoot"), METRES["ft"])
    | dict.fromkeys(("ussurveyfoot", "ussurveyfeet", "usft", "ftus", "footus"), 1200 / 3937)
    | {"cm": 0.01, "dm": 0.1, "mm": 0.001}
)
_NO_UNIT = ("", "unknown", "unspecified")
_AS_STORED = (1.0, 0.0)  # The scale and offset that leave the values unchanged.


@dataclass(frozen=True)
class Meaning:
    """How to turn a band's stored values into elevations."""

    scale_offset: tuple[float, float] = _AS_STORED
    unit: float | str | None = None  # In metres, or the file's own text if that is not a known length.
    down: bool = False  # Whether the values are depths, which grow downward.
    picture: bool = False  # Whether the band is an 8-bit or colour image, which holds no elevations.

    @staticmethod
    def of(file: Any, band: int, crs: CRS | None) -> "Meaning":
        """Read the declarations of one band of an open raster."""
        scale, colour = file.scales[band - 1], file.colorinterp[band - 1].name
        tags = {key(name): key(value) for name, value in file.tags(band).items()}
        vertical_m = (declared_unit_m(crs) if crs else None) or 0.0
        # 8-bit values suggest an image, except in XYZ files, whose driver picks the narrowest type that fits.
        eight_bit = file.dtypes[band - 1] == "uint8" and scale == 1 and file.driver != "XYZ"
        return Meaning(
            (scale, file.offsets[band - 1]),
            _unit(file.units[band - 1] or "")
            or abs(vertical_m)
            or _UNITS_M.get(tags.get("units", ""))
            or _z_units(file),
            vertical_m < 0 or tags.get("positive") == "down",
            eight_bit or colour in ("red", "green", "blue", "palette"),
        )

    def over(self, source: "Meaning") -> "Meaning":
        """Combine a VRT's declarations with its source's. The source supplies whatever the VRT leaves out."""
        scaled = self.scale_offset != _AS_STORED
        return Meaning(
            self.scale_offset if scaled else source.scale_offset,
            self.unit or source.unit,
            self.down or source.down,
            self.picture or (source.picture and not scaled),
        )

    def unit_m(self, given_m: float | None, crs: CRS, name: str) -> float:
        """Return the unit in metres, negative for depths. The user's unit replaces its size but never its sign."""
        if self.picture:
            raise InputError(
                f"{name} is a picture (8-bit or colour), such as a hillshade, and holds no elevations. Give the "
                "DEM that it was made from."
            )
        unit = given_m or self.unit or abs(vertical_unit_m(crs, name))
        if isinstance(unit, str):
            raise InputError(f"{name} declares its values in {unit!r}. If they are elevations, give --dem-unit.")
        return -unit if self.down else unit


def _unit(text: str) -> float | str | None:
    """Return a unit's length in metres, the text itself if it is no known length, or None if it names no unit."""
    return None if key(text) in _NO_UNIT else _UNITS_M.get(key(text), text)


def _z_units(file: Any) -> float | None:
    """Return the vertical unit, in metres, that the raster's .prj file states, or None."""
    if file.driver in ("GTiff", "VRT", "SRTMHGT"):  # They read no .prj, and listing a VRT's files is slow.
        return None
    return next((prj_unit_m(text_of(name)) for name in file.files if name.lower().endswith((".prj", "prj.adf"))), None)
