"""Conditional formats, validations and links are moved, and those of two sheets joined."""

from dalyxlsx.addresses import formulas_in, rewrite_formulas
from dalyxlsx.editing.moves import InsertedRows
from dalyxlsx.editing.rules import add_rules, has_rules, move_rules, validation_of
from dalyxlsx.references import Token, moved, rewrite
from tiny_sheets import DeletedRow, attributes, sheet_with


def highlight(cells, formula, priority=1):
    rule = f'<cfRule type="expression" priority="{priority}"><formula>{formula}</formula></cfRule>'
    return f'<conditionalFormatting sqref="{cells}">{rule}</conditionalFormatting>'


def validation(cells, limit, kind="whole"):
    rule = f'<dataValidation type="{kind}" sqref="{cells}"><formula1>{limit}</formula1></dataValidation>'
    return f"<dataValidations>{rule}</dataValidations>"


def link(cell, target):
    return f'<hyperlinks><hyperlink ref="{cell}" location="{target}"/></hyperlinks>'


def formulas(sheet):
    return [formula.text for formula in formulas_in(sheet.frame)]


def move_all(sheet, move):
    def reference(token: Token):
        if token.kind == "area":
            area = move.area(token.area("Data"))
            return moved(token, area) if area else "#REF!"
        return None

    return move_rules(
        sheet, move, lambda frame: rewrite_formulas(frame, lambda text: rewrite(text, reference))
    )


def test_rules_and_links_follow_inserted_rows():
    sheet = sheet_with(highlight("B2:B4 D4", "B2=$A$5") + validation("C3", "A3") + link("E1", "A9"))
    assert move_all(sheet, InsertedRows("Data", top=3, count=2)) == []
    assert attributes(sheet, "conditionalFormatting", "sqref") == ["B2:B6 D6"]
    assert attributes(sheet, "dataValidation", "sqref") == ["C5"]
    assert attributes(sheet, "hyperlink", "location") == ["A11"]
    assert formulas(sheet) == ["B2=$A$7", "A5"]


def test_a_rule_that_loses_its_first_cell_is_written_for_the_next():
    sheet = sheet_with(highlight("B2:B4", "A2=$A$5"))
    assert move_all(sheet, DeletedRow(2)) == []
    assert attributes(sheet, "conditionalFormatting", "sqref") == ["B2:B3"] and formulas(sheet) == ["A2=$A$4"]


def test_a_rule_goes_with_the_last_of_its_cells():
    sheet = sheet_with(highlight("B2:C2", "1") + validation("A2 A3", "1") + link("E2", "A1"))
    assert move_all(sheet, DeletedRow(2)) == ["B2:C2", "E2"]
    assert attributes(sheet, "dataValidation", "sqref") == ["A2"]
    add_rules(sheet, sheet_with(""))
    assert sheet.frame.find("{*}hyperlinks") is None  # Excel refuses an empty list


def test_added_highlights_come_first():
    sheet = sheet_with(highlight("A1", "third", 7) + highlight("A1", "second", 2))
    add_rules(sheet, sheet_with(highlight("A1", "first", 5)))
    priorities = dict(zip(formulas(sheet), attributes(sheet, "cfRule", "priority"), strict=True))
    assert priorities == {"first": "1", "second": "2", "third": "3"}


def test_an_added_validation_or_link_leaves_out_the_cells_that_have_one():
    sheet = sheet_with(validation("B2", "1") + link("A1", "own"))
    add_rules(sheet, sheet_with(validation("A1:C3", "2") + link("A1", "added")))
    assert attributes(sheet, "dataValidation", "sqref") == ["B2", "A1:C1 A3:C3 A2 C2"]
    assert attributes(sheet, "dataValidations", "count") == ["2"]
    assert attributes(sheet, "hyperlink", "location") == ["own"]


def test_a_validation_that_does_nothing_is_no_rule_and_gives_way():
    sheet = sheet_with(validation("B2", "", kind="none"))
    assert not has_rules(sheet)
    add_rules(sheet, sheet_with(validation("A1:C3", "2")))
    assert has_rules(sheet) and attributes(sheet, "dataValidation", "sqref") == ["A1:C3"]


def test_a_validation_is_known_by_its_limit_in_any_place_and_spelling():
    ours, saved, other = (
        validation_of(sheet_with(validation(cells, limit)).frame[-1][0])
        for cells, limit in (("A1", "1e-06"), ("B7", "0.000001"), ("A1", "1e-05"))
    )
    assert ours == saved != other
