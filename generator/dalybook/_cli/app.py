"""The command line. Each command imports what it needs when it runs, so that --help is quick."""

import atexit
import gc
import json
import os
import re
import sys
import traceback
from pathlib import Path
from typing import Annotated

import typer

import dalybook
from dalybook._cli import printing as console
from dalybook._cli.progress import showing_progress
from dalybook._cli.streams import guarded_streams
from dalybook._cli.wildcards import expanded

app = typer.Typer(
    help="Decision-tree and Markov DALY workbooks for Excel, with every formula checked separately.",
    epilog="Exit status: 0 if all is well; 1 for a workbook that is not valid, a difference, a conflict, an "
    "import that needs your answer, or a warning under --strict; 2 for a mistake in the inputs or the "
    "command, or output that cannot be written.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # Typer's boxed help puts <bool> after each flag, as if it took a value
)

_DEBUG = "DALYBOOK_DEBUG"
_NULL_FILES = ("/dev/null", "nul")  # what git passes for the missing side of a diff
_GIT_DIFF_ARGUMENTS = 7  # the path, then the file, hash and mode of each side

SourceArgument = Annotated[
    str, typer.Argument(help="A template's name, a model folder or a dalybook workbook.")
]
BookArgument = Annotated[Path, typer.Argument(help="A dalybook workbook.")]
Sets = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Pick an option of a choice, or fix a parameter's value, as in discount_rate=0.03. "
        'For one subgroup, write "p_death (70+)=0.1". May be repeated.',
    ),
]
Draws = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="Draws of the probabilistic sensitivity analysis (PSA); 0 for none.", min=0
    ),
]
Seed = Annotated[
    int | None, typer.Option(metavar="N", help="The random seed. The same seed gives the same draws.", min=0)
]
Force = Annotated[bool, typer.Option("--force", help="Overwrite a file even if it has edits.")]
Strict = Annotated[
    bool, typer.Option("--strict", help="Fail on any warning that model.toml does not accept.")
]


_SET_WITH_LEVELS = re.compile(r"([^=(\[]*[(\[].*[)\]]\s*)=(.*)")  # the brackets may hold = too


def _parse_sets(sets: list[str] | None) -> dict[str, str | float]:
    """Return the value of each `--set NAME=VALUE`, by name."""
    values: dict[str, str | float] = {}
    for text in sets or []:
        if "=" not in text:
            raise dalybook.InputError(f"--set {text}", "write NAME=VALUE, as in --set discount_rate=0.03.")
        with_levels = _SET_WITH_LEVELS.fullmatch(text)
        name, value = with_levels.groups() if with_levels else text.split("=", 1)
        values[name] = value
    return values


def _show_version(requested: bool) -> None:
    if requested:
        from importlib.metadata import version

        print(f"dalybook {version('dalybook')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def build(
    source: SourceArgument,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="The file to write; by default SOURCE.xlsx."),
    ] = None,
    sets: Sets = None,
    draws: Draws = None,
    seed: Seed = None,
    force: Force = False,
    strict: Strict = False,
) -> None:
    """Write a workbook, validate it, and print the results."""
    from dalybook._cli.run_output import Request, print_results
    from dalycheck.reports.text import on_stored_runs

    with showing_progress():
        built = dalybook.build(source, output, set=_parse_sets(sets), draws=draws, seed=seed, force=force)
    print_results(built.results, Request())
    console.print_doubts(built.results)
    report = built.report
    validated = f"{report.checked:,} of {report.formulas:,} formulas validated.{on_stored_runs(report)}"
    console.say(f"Wrote {built.path}: {validated}", to_stderr=True)
    raise typer.Exit(1 if strict and built.results.warnings else 0)


@app.command()
def run(
    source: SourceArgument,
    sets: Sets = None,
    draws: Draws = None,
    seed: Seed = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV at full precision.")] = False,
    by: Annotated[
        list[str] | None, typer.Option(metavar="DIMENSION", help="Break the results down, as in --by age.")
    ] = None,
    table: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="What to print: dalys, people, rates, costs, trace (of a Markov cohort), icers, versus "
            "(each strategy against the comparator), acceptability (CEAC) or information (EVPI and EVPPI).",
        ),
    ] = "dalys",
    break_even: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Threshold analysis: find where this input changes the best strategy."
        ),
    ] = None,
    two_way: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[=V1,V2,...]", help="Two-way sensitivity analysis. Give it once for each input."
        ),
    ] = None,
    show_draw: Annotated[
        int | None, typer.Option(metavar="NUMBER", help="Print the inputs and the results of one draw.")
    ] = None,
    median: Annotated[bool, typer.Option("--median", help="Add the median of the draws.")] = False,
    charts: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Save the main charts there.")] = None,
    chart_format: Annotated[str, typer.Option(metavar="png|svg", help="The charts' format.")] = "png",
    strict: Strict = False,
) -> None:
    """Calculate and print the results, without writing a workbook."""
    from dalybook._cli.run_output import Request, print_results

    request = Request(table, by or (), median, csv, break_even or (), two_way or (), show_draw)
    with showing_progress():
        results = dalybook.run(source, set=_parse_sets(sets), draws=draws, seed=seed)
        saved = results.save_charts(charts, chart_format) if charts else []
    print_results(results, request)
    console.print_doubts(results)
    console.print_notes(f"saved {path}" for path in saved)
    raise typer.Exit(1 if strict and results.warnings else 0)


@app.command()
def validate(
    books: Annotated[list[Path], typer.Argument(help="One or more dalybook workbooks.")],
    engine: Annotated[
        str,
        typer.Option(
            metavar="formualizer|formulas|libreoffice|all", help="The program that recalculates them."
        ),
    ] = "formualizer",
    against: Annotated[
        str | None, typer.Option(metavar="FOLDER", help="Fail if the inputs differ from this model's.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
    junit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write JUnit XML, for automated checks.")
    ] = None,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the report as a web page, for a reviewer.")
    ] = None,
    strict: Strict = False,
) -> None:
    """Check every formula against a separate calculation. Name the root cause of any error."""
    from dalybook._commands.validate import check_report_files, write_report_files

    check_report_files(junit, html)
    with showing_progress():
        report = dalybook.validate(*_without_lock_files(books), engine=engine, against=against, strict=strict)
    write_report_files(report, junit, html)
    if as_json:
        print(json.dumps(report.to_dict(), indent=2))
    else:
        for book in report.workbooks:
            console.print_report(book)
    if os.environ.get("GITHUB_ACTIONS") == "true":
        console.print_annotations(report, to_stderr=as_json)  # so that stdout stays valid JSON
    raise typer.Exit(0 if report.ok else 1)


def _without_lock_files(books: list[Path]) -> list[Path]:
    """Drop the lock files of open workbooks, which *.xlsx also matches, unless nothing else was named."""
    workbooks = [book for book in books if not book.name.startswith("~$")]
    return workbooks or books


@app.command("report")
def write_report(
    source: SourceArgument,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="A .docx or .html file; by default SOURCE.docx."),
    ] = None,
    sets: Sets = None,
    draws: Draws = None,
    seed: Seed = None,
    force: Force = False,
    strict: Strict = False,
) -> None:
    """Write a document for a paper. It has the methods, inputs, results and validation."""
    with showing_progress():
        written = dalybook.report(source, output, set=_parse_sets(sets), draws=draws, seed=seed, force=force)
    console.print_notes(written.notes)
    for warning in written.warnings:
        console.say(warning, "warning", to_stderr=True)
    console.say(f"Wrote {written.path}.", to_stderr=True)
    raise typer.Exit(1 if strict and written.warnings else 0)


@app.command()
def templates() -> None:
    """List the ready-made models that you can build or start from."""
    console.print_rows("", ["template", "title"], dalybook.templates().items(), text_columns=2)


@app.command()
def init(
    template: Annotated[str, typer.Argument(help="A name from `dalybook templates`.")],
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
) -> None:
    """Start a model folder from a template."""
    dalybook.init(template, folder)
    console.say(f'Started {folder}. Edit its tables, then run: dalybook build "{folder}"', to_stderr=True)


@app.command("import")
def import_file(
    file: Annotated[Path, typer.Argument(help="A download: CSV, TSV, text, .xlsx, .xls, .ods, .zip or .gz.")],
    model: Annotated[Path, typer.Argument(help="A model folder.")],
    name: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="A name for the table, as in table(NAME), or for the life table or lookup."
        ),
    ] = None,
    sets: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="How to read the file, as in where.year=2021."),
    ] = None,
) -> None:
    """Add a downloaded table to a model, and record how it is read. Asks where the file is unclear."""
    from dalybook._cli.choosing import can_ask, choose
    from dalybook._commands.import_file import NewImport
    from dalymodel.importing.recipe import merged
    from dalymodel.importing.set_options import recipe_keys

    new, given = NewImport(file, model, name), recipe_keys(sets or [])
    while True:
        with showing_progress():
            asked = new.first_question(given) if can_ask() else None
        if not asked or not (answer := choose(asked)):
            break
        given = merged(given, answer)
    with showing_progress():
        imported = new.carry_out(given)
    console.say(str(imported))
    raise typer.Exit(0 if imported.ok else 1)


@app.command()
def extract(
    book: BookArgument,
    folder: Annotated[Path, typer.Argument(help="A new folder, or the model's own.")],
    force: Annotated[
        bool, typer.Option("--force", help="Overwrite changes that only the folder has.")
    ] = False,
) -> None:
    """Write a workbook's inputs as a model folder."""
    with showing_progress():
        extracted = dalybook.extract(book, folder, force=force)
    console.print_notes(extracted.notes)
    if extracted.files:
        names = ", ".join(path.name for path in extracted.files)
        console.say(f"Wrote {names} in {folder}.", to_stderr=True)
    else:
        console.say(f"{folder} already holds these inputs.", to_stderr=True)


@app.command()
def update(
    book: BookArgument,
    folder: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="FOLDER|BOOK", help="A model folder with new inputs, or a colleague's copy."
        ),
    ] = None,
    prefer: Annotated[
        str | None,
        typer.Option(
            metavar="workbook|folder", help="Whose value to keep where both changed the same input."
        ),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would change; write nothing.")] = False,
) -> None:
    """Rebuild a workbook, and keep your edits and sheets. It takes new inputs, or its own."""
    with showing_progress():
        updated = dalybook.update(book, folder, prefer=prefer, dry_run=dry_run)
    console.say(str(updated))
    if updated.results:
        console.print_doubts(updated.results)
    raise typer.Exit(0 if updated.ok else 1)


@app.command()
def diff(before: SourceArgument, after: SourceArgument) -> None:
    """Show changed inputs and formulas, and their effect on totals."""
    with showing_progress():
        changes = dalybook.diff(before, after)
    console.say(str(changes))
    raise typer.Exit(0 if changes.same else 1)


@app.command("git-diff", context_settings={"ignore_unknown_options": True})
def git_diff(arguments: Annotated[list[str], typer.Argument(help="The arguments that git passes.")]) -> None:
    """Compare two versions of a workbook for git. Git calls this itself."""
    console.say(f"dalybook diff {arguments[0]}")
    if len(arguments) < _GIT_DIFF_ARGUMENTS:
        console.say("The file is unmerged.")
        return
    old_file = arguments[1]
    new_file = arguments[4]
    if old_file in _NULL_FILES:
        console.say("The file was added.")
    elif new_file in _NULL_FILES:
        console.say("The file was removed.")
    else:
        try:
            console.say(str(dalybook.diff(old_file, new_file)))
        except dalybook.DalybookError as error:
            console.say(f"The file changed, but cannot be compared: {error}")


def main() -> None:
    # A workbook is millions of small objects that stay in use. Collecting them often, or one by one at
    # exit, only costs time.
    gc.set_threshold(200_000, 50, 100)
    atexit.register(gc.freeze)
    arguments = sys.argv[1:]
    if os.name == "nt":
        arguments = [each for argument in arguments for each in expanded(argument)]
    with guarded_streams():
        _run_command(arguments)


def _run_command(arguments: list[str]) -> None:
    try:
        app(arguments, prog_name="dalybook")
    except dalybook.InputError as error:
        for each in error.each:
            console.say(str(each), "error", to_stderr=True)
        sys.exit(2)
    except dalybook.DalybookError as error:
        console.say(str(error), "error", to_stderr=True)
        sys.exit(2)
    except MemoryError:
        console.say("out of memory. Use fewer draws or strata.", "error", to_stderr=True)
        sys.exit(2)
    except (SystemExit, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in a compiled library is no Exception
        _report_own_fault(error)
        sys.exit(2)


def _report_own_fault(error: BaseException) -> None:
    if os.environ.get(_DEBUG):
        traceback.print_exception(error)
    cause = f"{type(error).__name__}: {error}".splitlines()[0][:200]
    text = (
        f"this is a fault in dalybook, not in your model ({cause}). Please report it. For the details, "
        f"set the environment variable {_DEBUG} to 1 and run the command again."
    )
    console.say(text, "error", to_stderr=True)
