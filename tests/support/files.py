"""One table, saved in the ways that people save it."""

import csv
import io

import xlsxwriter

WIDE = str.maketrans("0123456789/:-.", "０１２３４５６７８９／：－．")
FORMS = ["plain", "bom", "shift_jis", "euc_jp", "utf16_tabs", "semicolons", "titled", "full_width", "xlsx"]


def save(folder, text, form="plain"):
    rows, path = list(csv.reader(io.StringIO(text.strip()))), folder / f"{form}.{'xlsx' if form == 'xlsx' else 'csv'}"
    if form == "xlsx":
        with xlsxwriter.Workbook(path, {"strings_to_numbers": True}) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows, 2):
                sheet.write_row(number, 0, row)
        return path
    if form == "titled":
        rows = [["医用テレメータ 管理表"], [], rows[0], [""] * len(rows[0]), *rows[1:], []]
    if form == "full_width":
        rows = [[f"　{cell.translate(WIDE)} " for cell in row] for row in rows]
    out = io.StringIO()
    csv.writer(out, delimiter={"utf16_tabs": "\t", "semicolons": ";"}.get(form, ",")).writerows(rows)
    encoding = {"bom": "utf-8-sig", "shift_jis": "cp932", "euc_jp": "euc_jp", "utf16_tabs": "utf-16"}.get(form, "utf-8")
    path.write_bytes(out.getvalue().encode(encoding))
    return path
