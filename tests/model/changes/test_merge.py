"""Properties of the three-way merge, for any changes on either side."""

from hypothesis import given, settings
from hypothesis import strategies as st

from dalymodel.changes.differences import differences
from dalymodel.changes.merge import merge
from dalymodel.changes.renames import Relabeller, Rename, find_renames
from dalymodel.definition.tables import Row, Source, Table

COLUMNS = ["value", "lower", "source"]
CELLS = st.fixed_dictionaries(
    {
        "value": st.sampled_from("123"),
        "lower": st.sampled_from(["", "0"]),
        "source": st.sampled_from(["", "a", "b"]),
    }
)
TABLES = st.dictionaries(st.sampled_from("abcde"), CELLS)


@st.composite
def three_versions(draw):
    base = draw(TABLES)

    def changed():
        removed = draw(st.sets(st.sampled_from("abcde"), max_size=2))
        rows = {name: cells for name, cells in base.items() if name not in removed} | draw(TABLES)
        return dict(draw(st.permutations(list(rows.items()))))

    return base, changed(), changed()


def source(rows):
    model = Table("model", ["setting", "value"], [Row({"setting": "title", "value": "Test"})])
    own = [Row({"name": name}).changed(**cells) for name, cells in rows.items()]
    return Source({"model": model, "parameters": Table("parameters", ["name", *COLUMNS], own)})


def plain(merged):
    rows = merged.rows("parameters")
    assert len({row["name"] for row in rows}) == len(rows)
    return {row["name"]: {column: row[column] for column in COLUMNS} for row in rows}


def changes(before, after):
    """Each changed cell with its new text; a removed row has none."""
    return {(name, "", None) for name in before if name not in after} | {
        (name, column, text)
        for name, cells in after.items()
        for column, text in cells.items()
        if text != before.get(name, {}).get(column, "")
    }


@settings(max_examples=150)
@given(three_versions(), st.sampled_from([None, "workbook", "folder"]))
def test_a_change_is_kept_or_else_is_a_listed_conflict(versions, prefer):
    base, workbook, folder = versions
    merged, conflicts = merge(*map(source, versions), prefer)
    result, listed = plain(merged), {(conflict.row, conflict.column) for conflict in conflicts}
    winner, loser = (folder, workbook) if prefer == "folder" else (workbook, folder)
    made = changes(base, result)
    assert changes(base, winner) <= made <= changes(base, winner) | changes(base, loser)
    for name, column, _ in changes(base, loser) - made:
        assert {(name, column), (name, "")} & listed


@settings(max_examples=60)
@given(three_versions())
def test_merging_the_same_folder_again_changes_nothing(versions):
    merged, _ = merge(*map(source, versions), "workbook")
    again, conflicts = merge(source(versions[2]), merged, source(versions[2]), None)
    assert not conflicts and not list(differences(merged, again))


def test_a_name_is_renamed_only_in_its_place_and_with_its_row():
    row = {"value": "1", "source": "a"}
    before = source({"a": row, "b": row, "c": row})
    assert find_renames(before, source({"a": row, "x": row, "c": row})) == [("parameter", "", "b", "x")]
    assert find_renames(before, source({"a": row, "c": row, "x": row})) == []
    assert find_renames(before, source({"b": row, "a": row, "c": row})) == []
    assert find_renames(before, source({"a": row, "x": row, "y": row, "c": row})) == []
    assert find_renames(before, source({"a": row, "x": {"value": "2", "source": "b"}, "c": row})) == []


def test_a_name_within_another_is_not_relabelled():
    before = source({"long": {}, "long covid": {}})
    relabel = Relabeller(before, [Rename("parameter", "", "long", "late")])
    assert relabel("long, long covid, longer") == "late, long covid, longer"
