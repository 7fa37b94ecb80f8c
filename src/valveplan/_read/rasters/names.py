"""Guess from the name of a file, a variable or a band whether it holds ground elevations."""

import re
from itertools import takewhile


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_NO_ELEVATIONS = _set(
    "mask msk bitmask datamask matchtag alpha quality qa count countmt num stk mindate maxdate "  # Flags.
    "error err errors uncertainty std stddev stdev rmse mad accuracy "
    "hem wbm edm flm amp am2 cov com lsm wam swb tid auxfiles "  # Copernicus, TanDEM-X, NASADEM and GEBCO.
    "hillshade shade hs slope aspect curvature roughness tpi tri twi chm ndsm canopy intensity "
    "ortho browse preview ql thumb"
)
_TREETOPS = _set("dsm dom mns mds surface hh")  # Words for a surface model, which includes trees and roofs.
_GROUND = _set("dem dtm dgm mnt mdt terrain ground be bare bareearth elevation elev altitude height z lidar")


def _words(name: str) -> list[str]:
    """Split a name at punctuation and capitals. Each word is listed with and without its trailing digits."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    return [each for word in re.findall(r"[a-z]+\d*", spaced) for each in (word, word.rstrip("0123456789"))]


def not_elevations(name: str) -> set[str]:
    """Return the words in a name that mark a mask, an error map or a derived product.

    Only words after the last elevation word count. So DEM_slope is marked, and North_Slope_DEM is not.
    """
    found: set[str] = set()
    for part in name.split("/"):
        found.update(takewhile(lambda word: word not in _GROUND, reversed(_words(part))))
    return found & _NO_ELEVATIONS


def is_treetops(name: str) -> bool:
    """Return whether the name suggests a surface model, which includes trees and roofs."""
    return not _TREETOPS.isdisjoint(_words(name))


def is_ground(name: str) -> bool:
    """Return whether the name has a word for ground elevations, and no word that suggests other data."""
    return not (_GROUND.isdisjoint(_words(name)) or not_elevations(name) or is_treetops(name))
