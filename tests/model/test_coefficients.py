import csv

from support.needs import shared
from valveplan._model.costs import paper_rows


def test_the_packaged_coefficients_are_the_published_ones():
    with shared("phmsa", "published_coefficients.csv").open() as file:
        assert paper_rows() == list(csv.DictReader(file))
