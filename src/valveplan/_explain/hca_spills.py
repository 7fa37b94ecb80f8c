"""Finds the high consequence areas (HCAs) that a line could affect, and the worst spill at each one."""

from valveplan._arrays import Floats
from valveplan._assemble.line.survey import Hca, Survey
from valveplan._model.line import OUTSIDE_HCA, Line


def crossed(survey: Survey) -> list[Hca]:
    """Return the HCAs that the line touches or drains to, in order along it."""
    return sorted((hca for hca in survey.hcas if hca.area != OUTSIDE_HCA), key=lambda hca: hca.stretches_m.min())


def worst_in(hca: Hca, line: Line, segment_bbl: Floats) -> float:
    """Return the largest of these spills among the segments that could affect this HCA."""
    return float(max(segment_bbl[segments].max() for segments in hca.segments(line.chainage_m)))
