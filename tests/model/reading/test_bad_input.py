"""Bad input gets a message with the file, the row and the cause, exit status 2, and no output."""

import pytest

from helpers import cli, replace_in, write_model

P, T, M = "parameters.csv", "tree.csv", "model.toml"
HOSPITAL = "p_hospital,,70+,,0.25,,,0.02,beta"
DEATH = "p_death,,70+,,0.2,"


def refusal(folder, *options):
    before = set(folder.parent.rglob("*"))
    done = cli("build", folder, "-o", folder.parent / "out.xlsx", "--draws", "0", *options)
    assert (done.status, done.out) == (2, "")
    assert set(folder.parent.rglob("*")) == before
    return done.err


# The file, its old and new text, where the message points, and the cause.
EDITS = {
    "parameter": (T, "p_death,", "p_deth,", "row 7, share", "Did you mean 'p_death'?"),
    "function": (T, "days(140)", "day(140)", "row 11, delay", "Did you mean 'days'?"),
    "operator as a function": (T, "days(140)", "negate(140)", "row 11, delay", "no function negate"),
    "parent": (T, "died,severe", "died,sever", "row 7, parent", "Did you mean 'severe'?"),
    "outcome": (T, ",yll,", ",yl,", "row 7, outcome", "Did you mean"),
    "level": (P, DEATH, "p_death,,70,,0.2,", "row 17, age", "Did you mean '70+'?"),
    "column": (P, "lower", "lowr", "row 1", "Did you mean 'lower'?"),
    "distribution": (P, "lognormal", "log normal", "row 20, distribution", "Did you mean 'lognormal'?"),
    "discount rate": (P, "discount_rate", "discount_rat", "row 30, name", "Did you mean 'discount_rate'?"),
    "line of a total": (M, '"Acute"', '"Acut"', "row 12", "Did you mean 'Acute'?"),
    "key": (M, "draws", "drws", "row 15", "Did you mean 'draws'?"),
    "level twice": (M, '"40-69"', '"0-39"', "row 6", "'0-39' is listed twice"),
    "cycle": (P, "campaign,,,1,", "campaign,,,p_long,", "row 21, value", "vaccine_odds -> p_long"),
    "cycle of parents": (T, "severe,symptomatic", "severe,died", "row 5, parent", "severe -> died -> severe"),
    "no value": (P, "p_death,,,,", "p_death,,0-39,,", "row 16", "p_death has no value for age 40-69"),
    "same keys": (P, DEATH, "p_death,,,,0.2,", "row 17", "also in row 16, so the two tie"),
    "tie": (P, DEATH, f"p_death,Campaign,,,0.1\n{DEATH}", "row 18", "row 17 tie"),
    "split": (
        T,
        "survival,rest",
        "survival,0.9",
        "row 8, share",
        "the split 'survival' of 'severe' does not",
    ),
    "two rests": (T, "survival,p_death", "survival,rest", "row 8, share", "already takes the rest"),
    "negative rest": (T, "survival,p_death,", "survival,,1e6", "row 7, count", "negative number of people"),
    "negative people": (P, "70000", "-70000", "row 3, value", "a count of people cannot be negative"),
    "share above 1": (P, DEATH, "p_death,,70+,,25,", "row 17, value", "Did you mean 25%, which is 0.25?"),
    "share below 0": (P, DEATH, "p_death,,70+,,-0.2,", "row 17, value", "a share lies between 0 and 1"),
    "weight": (T, "dw_severe", "1.33", "row 5, weight", "a disability weight lies between 0 and 1"),
    "no weight": (T, "dw_severe", "", "row 5, weight", "needs weight"),
    "division by 0": (P, ",14,", ",14 / 0,", "row 24, value", "acute_days cannot be calculated"),
    "bracket": (T, "days(140)", "days(140", "row 11, delay", "a bracket is not closed"),
    "python": (T, "days(140)", "__import__('os')", "row 11, delay", "is not allowed"),
    "table in a sum": (P, ",14,", ",2 * table(days),", "row 24, value", "must be the whole value"),
    "table elsewhere": (P, ",14,", ",table(../days),", "row 24, value", "cannot name a data table"),
    "bounds reversed": (P, "0.14,0.2", "0.2,0.14", "row 13", "lower (0.2) must be below upper (0.14)"),
    "one bound": (P, "0.14,0.2", "0.14,", "row 13, upper", "give both lower and upper"),
    "outside its bounds": (P, "0.17,0.14", "0.1,0.14", "row 13", "outside its bounds of 0.14 to 0.2"),
    "beta too wide": (P, HOSPITAL, HOSPITAL.replace("0.02", "0.5"), "row 15", "is this wide"),
    "sd of 0": (P, HOSPITAL, HOSPITAL.replace("0.02", "0"), "row 15", "must be above 0"),
    "lognormal from 0": (P, "0.51,0.32", "0.51,0", "row 20", "needs a lower bound above 0"),
}


@pytest.mark.parametrize("case", EDITS)
def test_a_bad_cell_is_named(example, case):
    file, old, new, where, cause = EDITS[case]
    replace_in(example / file, old, new)
    message = refusal(example)
    assert f"{file}, {where}" in message
    assert cause in message


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format = 1", "format = 4", "Upgrade dalybook"),
        ('"Slow"', "“Slow”", "line 9, column 13). Text goes in straight quotes"),
        ("A small", r"C:\Users", "backslash goes in single quotes"),
        ("seed = 1", "seed = 1\nseed = 2", "is there twice"),
        ("[choices]", "[choice]", "Did you mean 'choices'?"),
    ],
)
def test_unreadable_settings_are_explained(example, old, new, cause):
    replace_in(example / M, old, new)
    message = refusal(example)
    assert "model.toml: " in message
    assert cause in message


@pytest.mark.parametrize("file", [P, T, M])
def test_a_missing_file_is_named_and_so_is_one_with_a_hidden_extension(example, file):
    hidden = (example / file).rename(example / f"{file}.txt")
    assert f"{file}: the file is missing. Save {file}.txt as {file}." in refusal(example)
    hidden.unlink()
    assert f"{file}: the file is missing." in refusal(example)


def test_a_missing_data_table_is_named(example):
    replace_in(example / P, ",14,", ",table(days),")
    assert "days.csv: the file is missing" in refusal(example)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("discount_rate=3.5", "0.035"),
        ("discount=0.03", "Did you mean 'discount_rate'?"),
        ("recovery=Fats", "Did you mean 'Fast'?"),
        ("infections=1,524", "is ambiguous"),
        ("p_death=high", "is not a number"),
    ],
)
def test_a_bad_option_is_named(example, setting, cause):
    message = refusal(example, "--set", setting)
    assert f"--set {setting}" in message
    assert cause in message


LIFE = "table,sex,exact_age,life_expectancy\nown,,0,80\n"
CURVE = "curve,form,time_unit,slope,start,end\nc,exponential,weeks,"


@pytest.mark.parametrize(
    ("years", "table", "text", "message"),
    [
        ('"life_expectancy(own, 5)"', "life_tables", f"{LIFE}own,bth,9,72", "row 3, sex: unknown sex 'bth'"),
        (
            '"life_expectancy(own, 5)"',
            "life_tables",
            f"{LIFE}own,,9,7\nown,,8,7",
            "row 4, exact_age: the ages",
        ),
        ("duration(c)", "curves", f"{CURVE}0.1,0,9", "row 2, slope: this is 0.1, but a recovery curve's"),
        ("duration(c)", "curves", f"{CURVE}-0.1,9,2", "row 2: a curve's start, flat_until and end"),
        ("duration(c)", "curves", f"{CURVE}-0.1,0,duration(c)", "row 2: 'c' is defined in terms of itself"),
        ("1", "correlations", "first,second,correlation\na,b,1.5", "row 2, correlation: this correlation"),
    ],
)
def test_a_bad_optional_table_is_named(tmp_path, years, table, text, message):
    folder = write_model(
        tmp_path / "m",
        parameters="name,value,sd,distribution\na,5,1,normal\nb,5,1,normal",
        tree=f"node,count,outcome,years\ndied,a * b,yll,{years}",
        **{table: text},
    )
    assert f"{table}.csv, {message}" in refusal(folder)


def test_bad_input_leaves_an_earlier_workbook_as_it_was(example, book):
    before = book.read_bytes()
    replace_in(example / P, "70000", "-70000")
    assert cli("build", example, "-o", book, "--force").status == 2
    assert book.read_bytes() == before
