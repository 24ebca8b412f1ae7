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


_OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_MICROSOFT = "http://schemas.microsoft.com/office"
_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_TYPE = "application/vnd.openxmlformats-officedocument"


class Parts(dict):
    """A workbook's parts as text, for adding what openpyxl cannot. The file is saved on leaving `with`."""

    def __init__(self, path):
        self.path = path
        with zipfile.ZipFile(path) as archive:
            super().__init__({name: archive.read(name).decode("latin-1") for name in archive.namelist()})

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with zipfile.ZipFile(self.path, "w") as archive:
            for name, text in self.items():
                archive.writestr(name, text.encode("latin-1"))

    def sheet(self, title):
        """The part of a sheet, in a file that dalybook built or openpyxl saved."""
        titles = re.findall(r'<sheet [^>]*?name="([^"]*)"', self["xl/workbook.xml"])
        return f"xl/worksheets/sheet{titles.index(title) + 1}.xml"

    def insert(self, part, before, text):
        assert before in self[part]
        self[part] = self[part].replace(before, text + before, 1)

    def relate(self, owner, kind, part):
        folder, _, name = owner.rpartition("/")
        relations = f"{folder}/_rels/{name}.rels".lstrip("/")
        namespace = "http://schemas.openxmlformats.org/package/2006/relationships"
        self.setdefault(relations, f'<Relationships xmlns="{namespace}"></Relationships>')
        key = f"added{self[relations].count('<Relationship ')}"
        self.insert(
            relations, "</Relationships>", f'<Relationship Id="{key}" Type="{kind}" Target="/{part}"/>'
        )
        return key

    def add(self, owner, kind, part, content_type, text):
        self[part] = text
        self.insert(
            "[Content_Types].xml", "</Types>", f'<Override PartName="/{part}" ContentType="{content_type}"/>'
        )
        return self.relate(owner, kind, part)

    def add_macro(self):
        """Stands in for a macro with bytes that no program could run."""
        kind = f"{_MICROSOFT}/2006/relationships/vbaProject"
        self.add(
            "xl/workbook.xml", kind, "xl/vbaProject.bin", "application/vnd.ms-office.vbaProject", "\x00\xff"
        )
        self["[Content_Types].xml"] = self["[Content_Types].xml"].replace(
            f"{_TYPE}.spreadsheetml.sheet.main+xml", "application/vnd.ms-excel.sheet.macroEnabled.main+xml"
        )

    def add_label(self):
        base = "http://schemas.openxmlformats.org/officeDocument/2006"
        text = (
            f'<Properties xmlns="{base}/custom-properties" xmlns:vt="{base}/docPropsVTypes">'
            '<property fmtid="{D5CDD505-2E9C-101B-9397-08002B2CF9AE}" pid="2" name="MSIP_Label_1_Name">'
            "<vt:lpwstr>Confidential</vt:lpwstr></property></Properties>"
        )
        self.add(
            "", f"{_OFFICE}/custom-properties", "docProps/custom.xml", f"{_TYPE}.custom-properties+xml", text
        )

    def add_thread(self, title, cell, *texts):
        namespace = f"{_MICROSOFT}/spreadsheetml/2018/threadedcomments"
        kinds = f"{_MICROSOFT}/2017/10/relationships"
        person, *ids = (f"{{00000000-0000-0000-0000-{number:012}}}" for number in range(len(texts) + 1))
        people = (
            f'<personList xmlns="{namespace}"><person displayName="Reviewer" id="{person}"/></personList>'
        )
        self.add(
            "xl/workbook.xml",
            f"{kinds}/person",
            "xl/persons/person.xml",
            "application/vnd.ms-excel.person+xml",
            people,
        )
        parents = ["", *[f' parentId="{ids[0]}"'] * (len(texts) - 1)]
        comments = "".join(
            f'<threadedComment ref="{cell}" personId="{person}" id="{key}"{parent}>'
            f"<text>{text}</text></threadedComment>"
            for key, parent, text in zip(ids, parents, texts, strict=True)
        )
        self.add(
            self.sheet(title),
            f"{kinds}/threadedComment",
            "xl/threadedComments/threadedComment1.xml",
            "application/vnd.ms-excel.threadedcomments+xml",
            f'<ThreadedComments xmlns="{namespace}">{comments}</ThreadedComments>',
        )

    def add_pivot(self, title, place, source_title, source, field):
        """A pivot table that sums a range of one column."""
        cache = "xl/pivotCache/pivotCacheDefinition1.xml"
        key = self.add(
            "xl/workbook.xml",
            f"{_OFFICE}/pivotCacheDefinition",
            cache,
            f"{_TYPE}.spreadsheetml.pivotCacheDefinition+xml",
            f'<pivotCacheDefinition xmlns="{_MAIN}" saveData="0"><cacheSource type="worksheet">'
            f'<worksheetSource ref="{source}" sheet="{source_title}"/></cacheSource><cacheFields count="1">'
            f'<cacheField name="{field}"><sharedItems/></cacheField></cacheFields></pivotCacheDefinition>',
        )
        caches = f'<pivotCaches><pivotCache xmlns:r="{_OFFICE}" cacheId="1" r:id="{key}"/></pivotCaches>'
        self.insert("xl/workbook.xml", "</workbook>", caches)
        pivot = "xl/pivotTables/pivotTable1.xml"
        self.add(
            self.sheet(title),
            f"{_OFFICE}/pivotTable",
            pivot,
            f"{_TYPE}.spreadsheetml.pivotTable+xml",
            f'<pivotTableDefinition xmlns="{_MAIN}" name="Sums" cacheId="1" dataCaption="Values">'
            f'<location ref="{place}" firstHeaderRow="1" firstDataRow="1" firstDataCol="0"/>'
            '<pivotFields count="1"><pivotField dataField="1"/></pivotFields>'
            '<dataFields count="1"><dataField name="Sum" fld="0"/></dataFields></pivotTableDefinition>',
        )
        self.relate(pivot, f"{_OFFICE}/pivotCacheDefinition", cache)


def rename_sheet(book, old, new):
    """Charts are left as they are."""

    def renamed(formula):
        return re.sub(rf"\b{old}!|'{old}'!", f"'{new}'!", formula)

    for sheet in book:
        for cell in [cell for cell in sheet._cells.values() if cell.data_type == "f"]:
            cell.value = renamed(cell.value)
    for name in book.defined_names.values():
        name.attr_text = renamed(name.attr_text)
    book[old].title = new
