"""Works out the pipe's bore from its diameter and its wall thickness.

The *bore* is the inside diameter. Where a wall thickness is given, the diameter is taken to be the outside one, and the
bore is that diameter less two walls. Otherwise the diameter is taken to be the bore.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from valveplan._arrays import Floats, runs
from valveplan._assemble.line.steps import Steps
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._read.tables.columns import DIAMETER, INSIDE_DIAMETER, NOMINAL_DIAMETER, OUTSIDE_DIAMETER, WALL, Column
from valveplan._read.tables.table import Table
from valveplan._units import listed
from valveplan._vocabulary import words_of

# Matches the words of a name for an outside diameter, such as "od", "pipe od mm", "outer diameter" or "ext diam".
_OUTSIDE = re.compile(r"\b(pipe|nom)?o ?d(ia\w*|in|mm)?\b|\bout(side|er|dia|\b)|\bext(er\w+)?\b")
_LONGEST_GAP_M = 50.0  # A gap between the rows of event tables is filled if it is no longer than this.
_THICKEST_SHARE = 0.25  # A wall thicker than this share of the outside diameter is refused.


@dataclass(frozen=True, eq=False)
class PipeSize:
    """The diameter and the wall thickness along a line, as the user gave them."""

    diameter_in: Steps
    wall_in: Steps  # 0 where none is given.
    named: Steps  # The field or column that gave the diameter, or "" for an option.
    is_bore: Steps  # True where the diameter is known to be the bore already, so that no wall is taken from it.

    @staticmethod
    def of(diameter_in: Steps, wall_in: Steps, named: str | None, *, is_bore: bool = False) -> "PipeSize":
        return PipeSize(diameter_in, wall_in, Steps.constant(named or ""), Steps.constant(is_bore))

    def bore_in(self, chainage_m: Floats) -> Floats:
        return np.asarray(self.diameter_in.at(chainage_m) - 2 * self._wall_taken_in(chainage_m))

    def _wall_taken_in(self, chainage_m: Floats) -> Floats:
        """Return the wall thickness to subtract from the diameter, which is 0 where that is the bore already."""
        return np.where(self.is_bore.at(chainage_m), 0.0, self.wall_in.at(chainage_m))

    def _stretches_m(self, ends_m: tuple[float, float]) -> Floats:
        """Return the stretches of the line over which nothing changes."""
        edges_m = np.unique(np.clip(np.concatenate([ends_m, self.diameter_in.from_m, self.wall_in.from_m]), *ends_m))
        return np.column_stack([edges_m[:-1], edges_m[1:]])

    def completed(self, ends_m: tuple[float, float], place: Callable[[float], str]) -> "PipeSize":
        """Return the size with every gap between the rows of event tables filled.

        Rounded stations leave short gaps, which take the size of the pipe beside them. A longer gap is refused, and
        `place` formats its chainages for the error message.
        """
        stretches_m = self._stretches_m(ends_m)
        unknown = np.isnan(self.diameter_in.at(stretches_m[:, 0]))
        gaps_m, known_m = stretches_m[unknown], stretches_m[~unknown, 0]
        for first, last in runs(unknown):
            from_m, to_m = stretches_m[first, 0], stretches_m[last, 1]
            if to_m - from_m > _LONGEST_GAP_M or not len(known_m):
                raise InputError(
                    f"The line has no diameter from {place(from_m)} to {place(to_m)}. Add a row for that stretch to "
                    "the event table, or give --diameter for the pipe that the table does not cover."
                )
        beside_m = known_m[np.maximum(np.searchsorted(known_m, gaps_m[:, 0]) - 1, 0)]
        every = (self.diameter_in, self.wall_in, self.named, self.is_bore)
        return PipeSize(*(steps.overridden(gaps_m, steps.at(beside_m)) for steps in every))

    def check(self, ends_m: tuple[float, float], place: Callable[[float], str], log: Log) -> None:
        """Refuse a wall that is too thick for its pipe, and warn of an outside diameter that has no wall."""
        stretches_m = self._stretches_m(ends_m)
        at_m = stretches_m[np.diff(stretches_m)[:, 0] > 1e-3].mean(axis=1)
        diameter_in, wall_in = self.diameter_in.at(at_m), self._wall_taken_in(at_m)
        for at in np.flatnonzero(wall_in > _THICKEST_SHARE * diameter_in).tolist():
            raise InputError(
                f"The wall at {place(at_m[at])} is {wall_in[at]:g} in, which is too thick for a {diameter_in[at]:g} in "
                "pipe. A bare number is in inches: write millimetres as 9.5mm, or in a field whose name ends in mm."
            )
        names = np.unique(self.named.at(at_m[wall_in == 0])).tolist()
        if outside := [name for name in names if _OUTSIDE.search(" ".join(words_of(name)))]:
            log.warn(
                f"{listed(map(repr, outside))} is named as an outside diameter, and is taken as the bore where the "
                "pipe has no wall thickness. That overstates spills. Give --wall, --wall-field or a wall_in column."
            )


def diameter_column(table: Table) -> Column | None:
    """Return the column that best gives the pipe's size, or None.

    If the table also has a wall thickness, a column that says inside or outside is preferred to a plain diameter,
    unless that has the standard name diameter_in.
    """
    order = [DIAMETER, INSIDE_DIAMETER, OUTSIDE_DIAMETER, NOMINAL_DIAMETER]
    if DIAMETER.name not in table.header and table.has(WALL):
        order = [INSIDE_DIAMETER, OUTSIDE_DIAMETER, DIAMETER, NOMINAL_DIAMETER]
    return next((each for each in order if table.has(each)), None)


def gives_bore(table: Table, source: Column) -> bool:
    """Return whether the name of a column of diameters says that they are measured inside the pipe."""
    return source is INSIDE_DIAMETER or "bore" in words_of(table.header[table.place(source)])
