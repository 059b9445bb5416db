"""A sheet of cells, and the two ways of writing it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO

from jinja2 import Environment, PackageLoader, StrictUndefined

from triage.text import Language, Text, printable

Value = Text | str | float | None


@dataclass
class Cell:
    value: Value = None
    span: int = 1
    heading: bool = False
    choices: Sequence[Text] = ()  # for one that is to be filled in


@dataclass
class Sheet:
    name: Text
    title: Text
    widths: Sequence[float]  # in characters
    rows: list[list[Cell]]  # an empty one is a gap
    notes: Sequence[Text] = ()
    roomy: bool = False  # to be written in by hand


def heads(*labels: Value) -> list[Cell]:
    return [Cell(label, heading=True) for label in labels]


def cells(*values: Value) -> list[Cell]:
    return [Cell(value) for value in values]


def shown(value: Value, language: Language, *, grouped: bool = False) -> str:
    if isinstance(value, (int, float)):
        return f"{value:,}" if grouped else f"{value:.10g}"
    return printable(value.to(language) if isinstance(value, Text) else value or "")


def page(package: str, template: str, language: Language, **values: object) -> str:
    templates = Environment(loader=PackageLoader(package, ""), autoescape=True, undefined=StrictUndefined)
    return templates.get_template(template).render(language=language, t=partial(shown, language=language), **values)


def write_html(sheets: Sequence[Sheet], out: BinaryIO, language: Language) -> None:
    out.write(page("central.paper", "sheets.html", language, sheets=sheets).encode())


def write_xlsx(sheets: Sequence[Sheet], out: BinaryIO, language: Language) -> None:
    import xlsxwriter

    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        boxed = {"border": 1, "valign": "vcenter", "text_wrap": True}
        styles = {False: book.add_format(boxed), True: book.add_format(boxed | {"bold": True, "bg_color": "#E8EDF4"})}
        title, names = book.add_format({"bold": True, "font_size": 14}), set[str]()
        for number, sheet in enumerate(sheets, 1):
            name = re.sub(r"[][:*?/\\']", " ", shown(sheet.name, language))[:27]
            worksheet = book.add_worksheet(f"{name} {number}" if name.casefold() in names else name)
            names.add(name.casefold())
            worksheet.set_paper(9)  # A4
            worksheet.fit_to_pages(1, 0)
            for column, width in enumerate(sheet.widths):
                worksheet.set_column(column, column, width)
            worksheet.write_string(0, 0, xml_safe(shown(sheet.title, language)), title)
            for line, row in enumerate(sheet.rows, 2):
                if sheet.roomy and row:
                    worksheet.set_row(line, 30)
                _write_row(worksheet, line, row, styles, language)
            for line, note in enumerate(sheet.notes, len(sheet.rows) + 3):
                worksheet.write_string(line, 0, xml_safe(shown(note, language)))


def _write_row(worksheet: Any, line: int, row: list[Cell], styles: dict[bool, Any], language: Language) -> None:
    column = 0
    for cell in row:
        style = styles[cell.heading]
        if cell.span > 1:
            worksheet.merge_range(line, column, line, column + cell.span - 1, "", style)
        if isinstance(cell.value, (int, float)):
            worksheet.write_number(line, column, cell.value, style)
        elif words := shown(cell.value, language):
            worksheet.write_string(line, column, xml_safe(words), style)
        else:
            worksheet.write_blank(line, column, None, style)
        if cell.choices:
            offered = [shown(choice, language) for choice in cell.choices]
            worksheet.data_validation(line, column, line, column, {"validate": "list", "source": offered})
        column += cell.span


def xml_safe(text: str) -> str:
    # XlsxWriter takes a string of this shape for ready-made XML.
    return f"{text} " if text.startswith("<r>") else text[:32_767]
