"""A cohort's cycles, its states, the moves between them, and the nodes that enter."""

from dalybase import limits
from dalybase.errors import Errors, InputError, Note, Place, find
from dalymodel.definition.cohort import Cohort, Entry, HealthState, Move
from dalymodel.definition.expressions import ONE, Expression
from dalymodel.definition.model import Node
from dalymodel.definition.rewards import CYCLE_LENGTH, HORIZON, TypedValue
from dalymodel.definition.settings import MARKOV_SETTINGS, SCENARIO
from dalymodel.definition.tables import Row
from dalymodel.methods import strategies
from dalymodel.resolve.scope import Scope


def read_cohort(scope: Scope, nodes: dict[str, Node]) -> Cohort | None:
    """Return the cohort without its rewards, or None for a model that has no part of one."""
    entering = [node for node in nodes.values() if node.enters]
    if not _is_complete(scope, entering):
        return None
    states = _states(scope)
    with Errors() as errors:
        with errors.caught():
            moves = _moves(scope, states)
            _refuse_shared_names(scope, nodes, states, moves)
        with errors.caught():
            entries = _entries(scope, entering, states)
        with errors.caught():
            cycle_length, horizon = _timing(scope)
    cohort = Cohort(
        scope.settings.cycles, cycle_length, scope.settings.counting, horizon, states, moves, entries
    )
    _refuse_unreached(cohort)
    _note_double_entries(scope, nodes, entering)
    return cohort


def _is_complete(scope: Scope, entering: list[Node]) -> bool:
    """Return whether the model has a cohort. With only some parts of one, say which it lacks."""
    source = scope.source
    settings = [row["setting"] for row in source.rows("model") if row["setting"] in MARKOV_SETTINGS]
    states, moves = source.standard_rows("states"), source.standard_rows("transitions")
    if not (settings or states or moves or entering):
        return False
    if not states:
        raise InputError("states.csv", "a Markov cohort needs states. List them in this file, under state.")
    if not scope.settings.cycles:
        cause = "a Markov cohort needs 1 or more cycles. Give them under [markov], as in: cycles = 20"
        raise InputError(scope.settings.place("cycles"), cause)
    if not moves:
        cause = "a Markov cohort needs moves. List them in this file, under from, to and probability or rate."
        raise InputError("transitions.csv", cause)
    if not entering:
        cause = (
            "nobody enters the Markov cohort. In a column enters, give a node the state that it starts in."
        )
        raise InputError(source.tables["tree"].place(), cause)
    return True


def _timing(scope: Scope) -> tuple[TypedValue, TypedValue | None]:
    rows = {row["setting"]: index for index, row in enumerate(scope.source.rows("model"))}
    length: Expression = ONE
    horizon = None
    try:
        if "cycle_length" in rows:
            length = scope.expression("model", rows["cycle_length"], "value")
        if "horizon" in rows:
            years = scope.needed("model", rows["horizon"], "value")
            horizon = TypedValue(HORIZON, years, scope.settings.place("horizon"))
    except InputError as error:
        advice = 'This is a time in years, such as 10, "months(1)" or "100 - start_age".'
        raise InputError(error.place, f"{error.cause} {advice}") from None
    return TypedValue(CYCLE_LENGTH, length, scope.settings.place("cycle_length")), horizon


def _states(scope: Scope) -> dict[str, HealthState]:
    table = scope.source.tables["states"]
    limits.within(
        len(table.rows), limits.STATES, "states", table.place(), "Use a dimension for what repeats."
    )
    states = {}
    with Errors() as errors:
        for row in table.rows:
            with errors.caught():
                tunnel = _tunnel(row["tunnel"], table.place(row, "tunnel"))
                name = row["state"]
                states[name] = HealthState(name, row["label"] or name, tunnel, table.place(row, "state"))
    count = sum(len(state.durations) for state in states.values())
    what = "states, with each cycle of a tunnel as one,"
    limits.within(count, limits.TUNNEL_STATES, what, table.place(), "Use shorter tunnels, or longer cycles.")
    return states


def _tunnel(text: str, place: Place) -> int:
    if text and not (text.isascii() and text.isdigit() and len(text) < 10 and int(text) > 0):
        raise InputError(place, f"'{text[:100]}' is not a whole number from 1 up. Type a number of cycles.")
    return int(text or 0)


def _moves(scope: Scope, states: dict[str, HealthState]) -> list[Move]:
    table = scope.source.tables["transitions"]
    limits.within(len(table.rows), limits.MOVES, "moves", table.place(), "Use fewer states.")
    moves: list[Move] = []
    with Errors() as errors:
        for index, row in enumerate(table.rows):
            with errors.caught():
                move = _move(scope, index, row, states)
                _check_beside(scope, move, moves)
                moves.append(move)
    _note_repeated_rows(scope)
    return moves


def _move(scope: Scope, index: int, row: Row, states: dict[str, HealthState]) -> Move:
    source, target = (
        find(row[column], states, "state", scope.place("transitions", index, column))
        for column in ("from", "to")
    )
    column = "rate" if row["rate"] else "probability"
    place = scope.place("transitions", index, column)
    if bool(row["rate"]) == bool(row["probability"]):
        cause = f"the move from '{source}' to '{target}' needs either a probability or a rate, and not both."
        raise InputError(place, cause)
    is_rest = row[column].casefold() == "rest" and "rest" not in scope.parameters
    if source == target and (row["rate"] or is_rest):
        raise InputError(place, f"whoever makes no move stays in '{source}'. Delete this row.")
    if is_rest:
        advice = "If nobody stays, write 1 less the other probabilities, as in: 1 - p_death"
        raise InputError(place, f"the rest stay in '{source}', so no move can take them. {advice}")
    scenario = strategies.typed_strategy(scope, "transitions", index)
    details = ", ".join(filter(None, (row["name"], scenario)))
    return Move(
        name=first_spelling(scope, row["name"], "name", "transitions"),
        key=scope.source.tables["transitions"].describe(row),
        label=f"{states[source].label} to {states[target].label}" + (f" ({details})" if details else ""),
        source=source,
        target=target,
        value=scope.expression("transitions", index, column),
        is_rate=column == "rate",
        place=place,
        scenario=scenario,
        applies=strategies.indicator(scope, scenario, scope.place("transitions", index, SCENARIO)),
    )


def first_spelling(scope: Scope, text: str, column: str, *tables: str) -> str:
    """Return a name as the first row that has it does, so that a capital letter makes no second one."""
    spellings = (row[column] for table in tables for row in scope.source.rows(table))
    return next((spelling for spelling in spellings if spelling.casefold() == text.casefold()), text)


def _check_beside(scope: Scope, move: Move, earlier: list[Move]) -> None:
    """Hold a move against those above it."""
    for other in earlier:
        overlaps = not move.scenario or not other.scenario or move.scenario == other.scenario
        is_twin = (move.source, move.target) == (other.source, other.target)
        if move.source == other.source and move.is_rate != other.is_rate:
            raise InputError(
                move.place,
                f"the moves out of '{move.source}' must be all probabilities or all rates, and row "
                f"{other.place.row} has the other. Convert one, with to_probability() or to_rate().",
            )
        if is_twin and overlaps and move.is_stay:
            cause = f"row {other.place.row} already gives the probability of staying in '{move.source}'."
            raise InputError(move.place, f"{cause} Remove one, or give each a scenario.")
        if move.key == other.key or (move.name and move.name == other.name and overlaps):
            cause = f"this move and that in row {other.place.row} are both called '{move.name or move.key}'."
            raise InputError(move.place, f"{cause} Give each a name of its own.")
        if is_twin and not (move.name and other.name) and bool(move.scenario) != bool(other.scenario):
            strategy = move.scenario or other.scenario
            text = (
                f"in {strategy}, this move from '{move.source}' to '{move.target}' is added to that in row "
                f"{other.place.row}. If one should replace the other, give each strategy its own row. "
                "If not, name both."
            )
            scope.notes.append(
                Note(move.place, text, f"two moves: {move.source} to {move.target}, {strategy}")
            )


def _note_repeated_rows(scope: Scope) -> None:
    table, first_rows = scope.source.tables["transitions"], dict[tuple[str, ...], Row]()
    for row in table.rows:
        cells = (row[column] for column in ("from", "to", "probability", "rate", "years_lost", SCENARIO))
        first = first_rows.setdefault(tuple(cells), row)
        if first is not row and not (first["name"] and row["name"]):
            text = (
                f"this row repeats {table.describe(first)}, so that move is counted twice. Remove it, or "
                "give the two rows names of their own."
            )
            scope.notes.append(Note(table.place(row), text, f"repeated move: {table.describe(row)}"))


def _refuse_shared_names(
    scope: Scope, nodes: dict[str, Node], states: dict[str, HealthState], moves: list[Move]
) -> None:
    """A cost names a node, a state or a move, and must not be able to mean two."""
    named = [("node", name, scope.place("tree", node.row, "node")) for name, node in nodes.items()]
    named += [("state", name, state.place) for name, state in states.items()]
    named += [("move", move.name, move.place) for move in moves if move.name]
    kinds: dict[str, str] = {}
    for kind, name, place in named:
        if (first := kinds.setdefault(name.casefold(), kind)) != kind:
            raise InputError(place, f"'{name}' is the name of a {first} and of a {kind}. Rename one of them.")


def _entries(scope: Scope, entering: list[Node], states: dict[str, HealthState]) -> list[Entry]:
    alike: dict[tuple[str, Expression | None], list[str]] = {}
    for node in entering:
        state = find(node.enters, states, "state", scope.place("tree", node.row, "enters"))
        alike.setdefault((state, node.onset_age), []).append(node.name)
    return [Entry(tuple(nodes), state, age) for (state, age), nodes in alike.items()]


def _refuse_unreached(cohort: Cohort) -> None:
    reached = [entry.state for entry in cohort.entries]
    for name in reached:  # which grows
        reached += [move.target for move in cohort.moves_from(name) if move.target not in reached]
    with Errors() as errors:
        for name, state in cohort.states.items():
            with errors.caught():
                if name not in reached:
                    cause = f"nobody reaches the state '{name}', in any cycle or stratum."
                    raise InputError(
                        state.place, f"{cause} Add a move to it, let a node enter it, or remove it."
                    )


def _note_double_entries(scope: Scope, nodes: dict[str, Node], entering: list[Node]) -> None:
    for node in entering:
        ancestor = node
        while ancestor.parent:
            ancestor = nodes[ancestor.parent]
            if ancestor.enters:
                text = (
                    f"the people of '{node.name}' are among those of '{ancestor.name}', who enter the cohort "
                    "too, so they are in it twice. Let only the ends of the branches enter."
                )
                place = scope.place("tree", node.row, "enters")
                scope.notes.append(Note(place, text, f"enters twice: {node.name}"))
                break
