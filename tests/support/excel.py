"""Edits as Excel makes them, with every reference and name following. openpyxl alone moves only the cells."""

import re
import zipfile

from openpyxl.formula import Tokenizer
from openpyxl.formula.translate import Translator
from openpyxl.utils import column_index_from_string, get_column_letter


def _follow(book, title, change):
    def followed(formula, own):
        parsed = Tokenizer(formula)
        for token in parsed.items:
            sheet, _, cells = token.value.rpartition("!")
            if (
                token.subtype == "RANGE"
                and (sheet.strip("'") or own) == title
                and re.fullmatch(r"[$A-Z0-9:]+", cells)
            ):
                token.value = (sheet and f"{sheet}!") + change(cells)
        return parsed.render()

    for sheet in book:
        for cell in [cell for cell in sheet._cells.values() if cell.data_type == "f"]:
            if sheet.title == title or title in cell.value:
                cell.value = followed(cell.value, sheet.title)
    for name in book.defined_names.values():
        name.attr_text = followed(f"={name.attr_text}", "")[1:]
    for reference in _chart_references(book):
        reference.f = followed(f"={reference.f}", "")[1:]


def _chart_references(book):
    for chart in [chart for sheet in book for chart in sheet._charts]:
        feeds = [chart.title and chart.title.tx]
        for series in chart.series:
            feeds += [series.tx, series.cat, series.val, series.xVal, series.yVal]
            feeds += [series.errBars.plus, series.errBars.minus] if series.errBars else []
        references = (getattr(feed, kind, None) for feed in feeds for kind in ("strRef", "numRef"))
        yield from filter(None, references)


def insert_row(book, title, at):
    _follow(book, title, lambda cells: re.sub(r"\d+", lambda m: str(int(m[0]) + (int(m[0]) >= at)), cells))
    book[title].insert_rows(at)


def insert_column(book, title, at):
    def shifted(match):
        number = column_index_from_string(match[0])
        return get_column_letter(number + (number >= at))

    _follow(book, title, lambda cells: re.sub("[A-Z]+", shifted, cells))
    book[title].insert_cols(at)


def delete_row(book, title, at):
    def change(cells):
        if set(re.findall(r"\d+", cells)) == {str(at)}:
            return "#REF!"
        return re.sub(r"\d+", lambda m: str(int(m[0]) - (int(m[0]) > at)), cells)

    _follow(book, title, change)
    book[title].delete_rows(at)


def change_xml(path, part, change):
    """Edits the parts whose names match, and leaves every stored value as it is."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    changed = {name: change(data.decode()).encode() for name, data in parts.items() if re.search(part, name)}
    assert any(data != parts[name] for name, data in changed.items())
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in (parts | changed).items():
            archive.writestr(name, data)


def share_formulas(xml):
    """Excel saves a filled formula once, and only a number in each cell below it."""
    masters = {}

    def share(match):
        column, cell, formula = match[2], match[2] + match[3], match[4]
        origin, text, number = masters.get(column, ("", "", 0))
        if (
            origin
            and "&" not in text
            and Translator(f"={text}", origin).translate_formula(cell) == f"={formula}"
        ):
            return f'{match[1]}<f t="shared" si="{number}"/>'
        masters[column] = cell, formula, match.start()
        return f'{match[1]}<f t="shared" ref="{cell}:{column}9999" si="{match.start()}">{formula}</f>'

    return re.sub(r'(<c r="([A-Z]+)(\d+)"[^>]*>)<f>([^<]*)</f>', share, xml)
