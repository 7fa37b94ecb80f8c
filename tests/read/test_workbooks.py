"""What a workbook hides: formulas, filters and merged cells. Every one is synthetic."""

import pytest
from openpyxl.worksheet.formula import ArrayFormula
from openpyxl.worksheet.table import Table

import valveplan as vp
from support.gis import warned
from support.tables import HEADER, ROWS, nodes, read, valves

VALVES = [["chainage_m", "status"], [1000, "in service"], [2000, "closed"], [3000, "in service"]]


def stored(value, kind="n"):
    return r"><f>([^<]*)</f><v ?(/>|></v>)", rf' t="{kind}"><f>\1</f><v>{value}</v>'


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[*HEADER, "area"], *([*row, '="HPA"'] for row in ROWS)], "row 2: area"),
        ([HEADER, *ROWS, ["=A4+1000", "=B4"]], "row 5: chainage_m"),
        ([HEADER, [0, 100], [1000, "=B2+40"]], "row 3: elevation_m"),
        ([[*HEADER, "burial"], [0, 1, ArrayFormula("C2:C3", "=D2:D3")], [900, 2]], "row 2: burial"),
        ([['="chainage_m"', '="elevation_m"'], *ROWS], "no header"),
    ],
)
def test_a_formula_with_no_stored_value_is_refused(rows, message, xlsx):
    with pytest.raises(vp.InputError, match=f"{message}.*formula"):
        read(xlsx(rows))


def test_formulas_in_a_list_of_valves(xlsx):
    with pytest.raises(vp.InputError, match="row 3.*formula"):
        valves(xlsx([["chainage_m"], [1000], ["=A2+1000"]]))


def test_a_zero_that_only_stands_in_for_a_formulas_value(xlsx):
    rows = [HEADER, [0, 100], [1000, "=B2-100"]]
    with pytest.raises(vp.InputError, match="row 3.*formula"):
        read(xlsx(rows, xml=stored(0)))
    calculated = xlsx(
        rows, edit=lambda sheet: setattr(sheet.parent.calculation, "fullCalcOnLoad", False), xml=stored(0)
    )
    assert nodes(read(calculated)) == [[0, 100], [1000, 0]]


def test_formulas_that_do_no_harm(xlsx):
    assert nodes(read(xlsx([HEADER, [0, 100], [1000, "=B2+40"]], xml=stored(140)))) == ROWS[:2]
    assert nodes(read(xlsx([HEADER, *ROWS, ['=""', '=""']], xml=stored("", "str")))) == ROWS
    unused = read(xlsx([[*HEADER, "grade"], *([*row, "=1"] for row in ROWS), [None, None, "=1"]]))
    assert (nodes(unused), unused.warnings) == (ROWS, [])
    assert nodes(read(xlsx([HEADER, *ROWS, ["Total", "=SUM(B2:B4)"]]))) == ROWS
    assert warned(read(xlsx([[*HEADER, '="area"'], *ROWS])), 'named by the formula ="area" is left out')


def hide(row, filtered=None):
    def edit(sheet):
        sheet.row_dimensions[row].hidden = True
        owner = sheet
        if filtered == "table":
            sheet.add_table(owner := Table(displayName="Valves", ref="A1:B4"))
            owner._initialise_columns()
            for column, name in zip(owner.tableColumns, VALVES[0], strict=True):
                column.name = name
        if filtered:
            owner.autoFilter = owner.autoFilter if filtered == "table" else sheet.auto_filter
            owner.autoFilter.ref = "A1:B4"
            owner.autoFilter.add_filter_column(1, ["in service"])

    return edit


@pytest.mark.parametrize("filtered", ["sheet", "table"])
def test_a_filter_chooses_among_valves(filtered, xlsx):
    at_m, result = valves(xlsx(VALVES, edit=hide(3, filtered)))
    assert at_m == [1000, 3000]
    assert warned(result, "a filter hides 1 row, left out here too: 3")


def test_other_hidden_rows_are_read_and_named(xlsx):
    at_m, result = valves(xlsx(VALVES, edit=hide(3)))
    assert at_m == [1000, 2000, 3000]
    assert warned(result, "1 hidden or filtered row, read like the others: 3")
    for edit in (hide(3, "sheet"), lambda sheet: sheet.row_dimensions.group(3, hidden=True)):
        pipeline = read(xlsx([HEADER, *ROWS], edit=edit))
        assert nodes(pipeline) == ROWS
        assert warned(pipeline, "read like the others: 3")
    assert read(xlsx([["Title"], HEADER, *ROWS], edit=hide(1))).warnings == []


def test_a_cell_merged_down_holds_for_its_rows(xlsx):
    path = xlsx([[*HEADER, "area"], [0, 100, "HPA"], *ROWS[1:]], ["C2:C3"])
    assert list(vp.plan(read(path)).profile["area"][:2]) == ["high_population"] * 2
