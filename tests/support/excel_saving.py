"""An imitation of what Excel does to a workbook that it opens and saves. It calculates nothing.

Each function below makes one of the changes that files saved by Excel show, or that its formula bar makes.
"""

import decimal
import itertools
import math
import posixpath
import re
import zipfile

from lxml import etree
from lxml.builder import ElementMaker
from openpyxl.formula import Tokenizer
from openpyxl.formula.translate import Translator
from openpyxl.utils.cell import coordinate_to_tuple

OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006"
MICROSOFT = "http://schemas.microsoft.com/office"
SPACES = {
    "m": "http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    "r": f"{OFFICE}/relationships",
    "c": "http://schemas.openxmlformats.org/drawingml/2006/chart",
    "mc": "http://schemas.openxmlformats.org/markup-compatibility/2006",
    "x14": f"{MICROSOFT}/spreadsheetml/2009/9/main",
    "x14ac": f"{MICROSOFT}/spreadsheetml/2009/9/ac",
    "x15": f"{MICROSOFT}/spreadsheetml/2010/11/main",
    "x15ac": f"{MICROSOFT}/spreadsheetml/2010/11/ac",
    "xm": f"{MICROSOFT}/excel/2006/main",
    "xr": f"{MICROSOFT}/spreadsheetml/2014/revision",
}
MAIN = ElementMaker(namespace=SPACES["m"], nsmap={None: SPACES["m"]})
WORKBOOK, LINKS, STRINGS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/sharedStrings.xml"
LONGEST_SHARED_RUN = 64
FIFTEEN_DIGITS = decimal.Context(prec=15, rounding=decimal.ROUND_DOWN)


def save_like_excel(path):
    """Rewrites a workbook in place, and returns its path."""
    package = _Package(path)
    _respell_formulas(package)
    _renumber_strings(package)
    _renumber_styles(package)
    _list_formulas_in_a_chain(package)
    for sheet in package.sheets.values():
        _write_numbers_with_17_digits(sheet)
        _share_filled_formulas(sheet)
        _move_lists_from_other_sheets_to_an_extension(sheet)
        _add_layout_hints(sheet)
    _sign_workbook(package)
    package.save(path)
    return path


def _all(element, path):
    return element.xpath(path, namespaces=SPACES)


def _tag(name):
    prefix, local = name.split(":")
    return etree.QName(SPACES[prefix], local).text


def _maker(prefix):
    return ElementMaker(namespace=SPACES[prefix], nsmap={prefix: SPACES[prefix]})


class _Package:
    def __init__(self, path):
        with zipfile.ZipFile(path) as archive:
            files = {name: archive.read(name) for name in archive.namelist()}
        self.xml = {n: etree.fromstring(data) for n, data in files.items() if n.endswith((".xml", ".rels"))}
        self.others = {name: data for name, data in files.items() if name not in self.xml}
        targets = {link.get("Id"): posixpath.join("/xl", link.get("Target"))[1:] for link in self.xml[LINKS]}
        self.sheets = {
            sheet.get("sheetId"): self.xml[targets[sheet.get(_tag("r:id"))]]
            for sheet in _all(self.xml[WORKBOOK], "m:sheets/m:sheet")
        }

    def cells(self, condition):
        return [
            cell for sheet in self.sheets.values() for cell in _all(sheet, f"m:sheetData/*/m:c[{condition}]")
        ]

    def put(self, kind, root):
        """Adds or replaces a part of which a workbook has one, such as its calcChain."""
        name = f"xl/{kind}.xml"
        if name not in self.xml:
            links, types = self.xml[LINKS], self.xml["[Content_Types].xml"]
            taken = {link.get("Id") for link in links}
            free = next(f"rId{number}" for number in itertools.count(1) if f"rId{number}" not in taken)
            etree.SubElement(links, links[0].tag, Id=free, Type=f"{SPACES['r']}/{kind}", Target=f"{kind}.xml")
            content = f"application/vnd.openxmlformats-officedocument.spreadsheetml.{kind}+xml"
            override = etree.QName(types.nsmap[None], "Override")
            etree.SubElement(types, override, PartName=f"/{name}", ContentType=content)
        self.xml[name] = root

    def save(self, path):
        declaration = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, root in self.xml.items():
                text = declaration + etree.tostring(root, encoding="unicode")
                archive.writestr(name, text.replace("\n", "\r\n"))
            for name, data in self.others.items():
                archive.writestr(name, data)


def respelled(formula):
    """A formula, without its `=`, with numbers and sheets' names as Excel spells them."""
    parsed = Tokenizer(f"={formula}")
    for token in parsed.items:
        if token.subtype == token.NUMBER:
            number = FIFTEEN_DIGITS.normalize(decimal.Decimal(token.value))
            plain = format(number, "f")
            token.value = plain if len(plain) <= 21 else format(number, "E")
        elif token.subtype == token.RANGE and (
            quoted := re.fullmatch(r"'([^\W\d][\w.]*)'(!.*)", token.value)
        ):
            reads_as_something_else = r"[A-Z]{1,3}\d+|R\d*(C\d*)?|C\d*|TRUE|FALSE"
            if not re.fullmatch(reads_as_something_else, quoted[1].upper()):
                token.value = quoted[1] + quoted[2]
    return parsed.render()[1:]


def _respell_formulas(package):
    holders = "//m:f | //m:formula | //m:formula1 | //m:formula2 | //m:definedName | //c:f"
    for root in package.xml.values():
        for holder in _all(root, holders):
            if holder.text:
                holder.text = respelled(holder.text)


def _renumber_strings(package):
    """All text goes to the shared table, in the order of its first use. Unused text is dropped."""
    old = list(package.xml.get(STRINGS, []))
    table = MAIN.sst()
    numbers = {}
    cells = package.cells("@t='s' or @t='inlineStr'")
    for cell in cells:
        item = old[int(cell[0].text)] if cell.get("t") == "s" else MAIN.si(*cell[0])
        text = etree.tostring(item, method="c14n", exclusive=True)
        if text not in numbers:
            numbers[text] = len(numbers)
            table.append(etree.fromstring(text))
        cell.set("t", "s")
        cell[:] = [MAIN.v(str(numbers[text]))]
    table.attrib.update({"count": str(len(cells)), "uniqueCount": str(len(numbers))})
    package.put("sharedStrings", table)


def _renumber_styles(package):
    """Excel does not promise to keep a format's number. Here all but the default go in reverse."""
    [formats] = _all(package.xml["xl/styles.xml"], "m:cellXfs")
    formats[1:] = reversed(formats[1:])
    for sheet in package.sheets.values():
        for style in _all(sheet, "m:sheetData//@s | m:cols/m:col/@style"):
            if style != "0":
                style.getparent().set(style.attrname, str(len(formats) - int(style)))


def _list_formulas_in_a_chain(package):
    chain = MAIN.calcChain()
    for number, sheet in package.sheets.items():
        chain.extend(MAIN.c(r=address, i=number) for address in _all(sheet, "m:sheetData/*/m:c[m:f]/@r"))
    package.put("calcChain", chain)


def _write_numbers_with_17_digits(sheet):
    """Constants keep their value. A calculated fraction moves by its last bit, as in another engine."""
    for index, value in enumerate(_all(sheet, "m:sheetData/*/m:c[not(@t) or @t='n']/m:v[text()]")):
        number = float(value.text)
        formula = value.getparent().findtext(_tag("m:f")) or ""
        if not number.is_integer() and re.search(r"[*/^]", formula):
            number = math.nextafter(number, math.inf if index % 2 else -math.inf)
        value.getparent().attrib.pop("t", None)
        if 0 < abs(number) < 0.1:
            value.text = format(decimal.Decimal(f"{number:.17g}"), "E")
        else:
            value.text = f"{number:.17G}"


def _share_filled_formulas(sheet):
    """A formula that was filled down is stored once, unless it reads another sheet."""
    runs = []
    ending_at = {}
    for formula in _all(sheet, "m:sheetData/*/m:c/m:f[text() and not(@t) and not(contains(., '!'))]"):
        row, column = coordinate_to_tuple(formula.getparent().get("r"))
        run = ending_at.pop((row - 1, column), [])
        if not 0 < len(run) < LONGEST_SHARED_RUN or _filled_down(run[0].text, len(run)) != formula.text:
            runs.append(run := [])
        run.append(formula)
        ending_at[row, column] = run
    numbers = itertools.count(max(map(int, _all(sheet, "//m:f/@si")), default=-1) + 1)
    for first, *rest in (run for run in runs if len(run) > 1):
        shared = {"t": "shared", "si": str(next(numbers))}
        first.attrib.update(shared | {"ref": f"{first.getparent().get('r')}:{rest[-1].getparent().get('r')}"})
        for formula in rest:
            formula.text = None
            formula.attrib.update(shared)


def _filled_down(formula, rows):
    return Translator(f"={formula}", "A1").translate_formula(row_delta=rows)[1:]


def _move_lists_from_other_sheets_to_an_extension(sheet):
    x14, xm = _maker("x14"), _maker("xm")
    moved = []
    for rule in _all(sheet, "m:dataValidations/m:dataValidation[contains(., '!')]"):
        cells = rule.attrib.pop("sqref")
        limits = [x14(etree.QName(limit).localname, xm.f(limit.text)) for limit in rule]
        moved.append(x14.dataValidation(dict(rule.attrib), *limits, xm.sqref(cells)))
        rule.getparent().remove(rule)
    for rules in _all(sheet, "m:dataValidations"):
        rules.set("count", str(len(rules)))
        if len(rules) == 0:
            sheet.remove(rules)
    if moved:
        if not _all(sheet, "m:extLst"):
            sheet.append(MAIN.extLst())
        extension = MAIN.ext(x14.dataValidations(*moved, count=str(len(moved))))
        extension.set("uri", "{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}")
        sheet[-1].append(extension)


def _declare_ignorable(root, *prefixes):
    """A writer that drops one of these declarations, as it seems unused, makes a file that Excel refuses."""
    ignorable = dict.fromkeys([*root.get(_tag("mc:Ignorable"), "").split(), *prefixes])
    root.set(_tag("mc:Ignorable"), " ".join(ignorable))
    declared = {prefix: SPACES[prefix] for prefix in ("mc", *prefixes)}
    etree.cleanup_namespaces(root, top_nsmap=declared, keep_ns_prefixes=list(ignorable))


def _add_layout_hints(sheet):
    _declare_ignorable(sheet, "x14ac", "xr")
    for row in _all(sheet, "m:sheetData/m:row"):
        row.set(_tag("x14ac:dyDescent"), "0.3")


def _sign_workbook(package):
    """Names are sorted, the folder is noted, and the request to recalculate on opening has been met."""
    book = package.xml[WORKBOOK]
    for names in _all(book, "m:definedNames"):
        names[:] = sorted(names, key=lambda name: name.get("name").replace("_xlnm.", "").lower())
    for calculation in _all(book, "m:calcPr"):
        calculation.attrib.pop("fullCalcOnLoad", None)
        calculation.set("calcId", "181029")
    if not _all(book, "mc:AlternateContent"):
        mc = _maker("mc")
        folder = _maker("x15ac").absPath(url="D:\\Burden of disease\\")
        _all(book, "m:workbookPr")[0].addnext(mc.AlternateContent(mc.Choice(folder, Requires="x15")))
    _declare_ignorable(book, "x15", "xr")
