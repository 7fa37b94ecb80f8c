import re
import zipfile

import openpyxl
import pytest


@pytest.fixture
def csv(tmp_path):
    def write(rows):
        text = rows if isinstance(rows, str) else "\n".join(",".join(map(str, row)) for row in rows)
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return tmp_path / "t.csv"

    return write


@pytest.fixture
def xlsx(tmp_path):
    def write(rows, merged=(), edit=None, xml=None):
        """`xml` is a pattern in the sheet's XML and its replacement, for what only other programs write."""
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for cells in merged:
            book.active.merge_cells(cells)
        if edit:
            edit(book.active)
        book.save(tmp_path / "plain.xlsx")
        with zipfile.ZipFile(tmp_path / "plain.xlsx") as plain, zipfile.ZipFile(tmp_path / "t.xlsx", "w") as edited:
            for name in plain.namelist():
                text = plain.read(name).decode()
                edited.writestr(name, re.sub(*xml, text) if xml and "sheet1" in name else text)
        return tmp_path / "t.xlsx"

    return write
