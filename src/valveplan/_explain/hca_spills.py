"""Finds the HCAs that a line could affect, and the worst spill at each one."""

from valveplan._arrays import Floats
from valveplan._assemble.line.survey import Hca, Survey
from valveplan._model.line import OUTSIDE_HCA, Line


def crossed(survey: Survey) -> list[Hca]:
    return sorted((hca for hca in survey.hcas if hca.area != OUTSIDE_HCA), key=lambda hca: hca.stretches_m.min())


def worst_in(hca: Hca, line: Line, segment_bbl: Floats) -> float:
    return float(max(segment_bbl[segments].max() for segments in hca.segments(line.chainage_m)))
