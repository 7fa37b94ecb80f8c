"""The warnings of many lines are merged, and the reader is told of any that are not shown."""

from valveplan._assemble.warnings_by_name import merged_warnings

GAPS = [f"A gap of {width} m was bridged." for width in (1, 2, 3, 4)]


def test_a_warning_names_its_lines_unless_every_line_has_it():
    said = {"North": GAPS[:2], "South": GAPS[:1]}
    assert list(merged_warnings(said)) == [GAPS[0], f"North: {GAPS[1]}"]


def test_many_variants_on_other_lines_are_counted_by_line():
    said = {name: [gap] for name, gap in zip("ABCD", GAPS, strict=True)}
    expected = f"A: {GAPS[0]} Similar warnings apply to 3 more lines. The JSON lists them all."
    assert list(merged_warnings(said)) == [expected]


def test_many_variants_on_one_line_are_counted_too():
    expected = f"North: {GAPS[0]} There are 3 similar warnings. The JSON lists them all."
    assert list(merged_warnings({"North": GAPS, "South": []})) == [expected]
