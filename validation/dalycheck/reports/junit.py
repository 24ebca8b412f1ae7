"""JUnit XML: a suite for each workbook, and a case for each sheet."""

import re
from xml.etree import ElementTree

from dalycheck.findings import Report


def _legal(text: str) -> str:
    return re.sub("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", "?", text)


def junit(report: Report) -> bytes:
    root = ElementTree.Element("testsuites", name="dalybook")
    for book in report.workbooks:
        suite = ElementTree.SubElement(root, "testsuite", name=_legal(book.path))
        coverage = {sheet.sheet: sheet for sheet in book.sheets}
        for name in dict.fromkeys(["", *coverage, *(finding.sheet for finding in book.findings)]):
            case = ElementTree.SubElement(
                suite, "testcase", classname=_legal(book.path), name=_legal(name) or "(workbook)"
            )
            findings = [finding for finding in book.findings if finding.sheet == name]
            if errors := [finding for finding in findings if finding.severity == "error"]:
                failure = ElementTree.SubElement(
                    case, "failure", type=errors[0].kind, message=_legal(errors[0].message)
                )
                failure.text = _legal("\n".join(error.message for error in errors))
            elif name in coverage and coverage[name].formulas and not coverage[name].checked:
                ElementTree.SubElement(case, "skipped", message="Its formulas were not checked.")
            if others := [f"{f.severity}: {f.message}" for f in findings if f.severity != "error"]:
                ElementTree.SubElement(case, "system-out").text = _legal("\n".join(others))
    for element in (root, *root):
        for attribute, tag in (("tests", "testcase"), ("failures", "failure"), ("skipped", "skipped")):
            element.set(attribute, str(len(list(element.iter(tag)))))
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))
