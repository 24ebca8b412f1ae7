"""Limits far above real use. Past one, dalybook refuses at once instead of running out of memory."""

from dalybase.errors import InputError, Place

MEGABYTE = 2**20

SETTINGS_BYTES = 2 * MEGABYTE
TABLE_BYTES = 50 * MEGABYTE
TABLE_UNPACKED_BYTES = 150 * MEGABYTE
WORKBOOK_BYTES = 200 * MEGABYTE
UNPACKED_BYTES = 1000 * MEGABYTE
TABLE_ROWS = 200_000
TABLE_COLUMNS = 1000
TABLE_CELLS = 5_000_000  # of a CSV file, empty ones too
DOWNLOAD_BYTES = 500 * MEGABYTE  # of a file that is imported, and of the table in an archive
DOWNLOAD_ROWS = 5_000_000
DOWNLOAD_COLUMNS = 5000
DOWNLOAD_CELLS = 100_000_000
DOWNLOAD_VALUES = 20_000_000  # once years or ages across the top are put one under another
ARCHIVE_FILES = 10_000
TEXT_LENGTH = 8000
DIMENSIONS = 12
STRATA = 100_000
SCENARIOS = 50
TOTALS = 15
CHOICE_LEVELS = 100
CHOICE_COMBINATIONS = 20_000
NODES = 1000
COST_ROWS = 1000
COST_CATEGORIES = 50
TREE_DEPTH = 50
STATES = 100
TUNNEL_STATES = 1000  # the states, with each cycle of a tunnel as one
MOVES = 1000
CYCLES = 10_000
TRACE_CELLS = 20_000_000  # cycles times states times the strata that differ
WORKBOOK_TRACES = 300
WORKBOOK_TRACE_FORMULAS = 2_000_000
EXPRESSION_NESTING = 30
EXPRESSION_LENGTH = 200  # operators in a chain
SYMPTOMS = 60  # in one set
UNCERTAIN_VALUES = 200_000
UNCERTAIN_ROWS = 10_000  # of parameters, each of which takes two runs of the one-way analysis
CORRELATED_ROWS = 100
DRAWS = 1_000_000
WORKBOOK_DRAWS = 100_000
DRAWN_VALUES = 400_000_000  # draws times uncertain values
DRAWN_RESULTS = 50_000_000  # draws times scenarios times results
DATA_TABLE_DRAWS = 10_000
DATA_TABLE_UNIFORMS = 1_000_000  # draws times independent uncertain values
WORKBOOK_CELLS = 6_000_000

# Past this many formulas, a sheet of runs holds its results as values.
LIVE_RUN_CELLS = 500_000


def within(count: int, limit: int, what: str, place: Place | str, advice: str) -> None:
    """Raise InputError if `count` is over `limit`. `what` is the plural of the thing counted."""
    if count > limit:
        raise InputError(place, f"{count:,} {what} is over the limit of {limit:,}. {advice}")
