"""Headers that are labels: years, sexes, ages or levels across the top, in one row or several."""

import re
from collections import Counter
from dataclasses import dataclass, field

from dalymodel.importing.ages import is_age
from dalymodel.reading.grid import Levels
from dalymodel.reading.levels import fitting_levels
from dalymodel.vocabulary.headers import names_age, names_sex
from dalymodel.vocabulary.periods import is_period
from dalymodel.vocabulary.sexes import is_both_sexes, sex_of
from dalymodel.vocabulary.totals import is_total, is_unknown
from dalymodel.vocabulary.words import words_of

YEAR, AGE, SEX = "year", "age", "sex"
VALUE = "value"  # the name of the numbers whose headers say nothing but labels
_OTHER = ""  # a total or an unknown, of something that only the neighbouring headers show


@dataclass
class Header:
    """A header taken apart: `Male deaths 2021` has the labels Male and 2021, and the measure `deaths`."""

    labels: dict[str, str] = field(default_factory=dict)  # by YEAR, AGE, SEX or a dimension's name
    measure: list[str] = field(default_factory=list)


def labels_across(headers: dict[int, list[str]], levels: Levels) -> dict[int, Header]:
    """Return the columns whose headers hold labels, each with a label of every kind that there is."""
    found = {index: _take_apart(texts, levels) for index, texts in headers.items()}
    counts = Counter(
        kind for kind, _ in {item for header in found.values() for item in header.labels.items()}
    )
    kinds = [kind for kind, count in counts.items() if kind != _OTHER and (count > 1 or kind == YEAR)]
    if kinds == [YEAR] and counts[YEAR] == 1 and any(h.measure for h in found.values() if YEAR in h.labels):
        return {}  # one column, such as `Deaths 2021`
    across = {}
    for index, header in found.items():
        if kinds and any(kind in header.labels for kind in [*kinds, _OTHER]):
            left_over = [label for kind, label in header.labels.items() if kind not in (*kinds, _OTHER)]
            other = header.labels.get(_OTHER, "")
            if not other and is_both_sexes(header.labels.get(SEX, "")):
                other = "Total"
            labels = {kind: header.labels.get(kind, other) for kind in kinds}
            across[index] = Header(labels, header.measure + left_over)
    # `Total deaths` reads as one label, but beside `Male deaths` it is the total of that measure.
    measures = {tuple(header.measure) for header in across.values() if header.measure}
    for index, header in across.items():
        if not header.measure and (total := found[index].labels.get(_OTHER)):
            named = [m for m in measures if words_of(" ".join(m)) in words_of(total)]
            header.measure = list(named[0]) if len(named) == 1 else []
    return across


def _kind_of(text: str, levels: Levels) -> str | None:
    """Return what a text is a label of, if it is one as a whole."""
    if is_period(text):
        return YEAR
    if sex_of(text) or is_both_sexes(text):
        return SEX
    if is_age(text):
        return AGE
    for dimension, names in levels.items():
        if fitting_levels(text, names):
            return AGE if names_age(dimension) else SEX if names_sex(dimension) else dimension
    if is_total(text) or is_unknown(text):
        return _OTHER
    return None


def _take_apart(texts: list[str], levels: Levels) -> Header:
    header = Header()
    for text in texts:
        before = set(header.labels)
        parts = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Za-z]{2})(?=\d{4}$)|^([MFmf])(?=\d)", r"\1 ", text)
        pieces = [piece for piece in re.split(r"[\s_,;:()|]+|\.(?=\D)", parts) if piece][:12]
        if _kind_of(text, levels) is not None:
            pieces = [text]
        while pieces:
            # The longest run of words that is a label, so that `85 and over` stays whole.
            for length in range(len(pieces), 0, -1):
                label = " ".join(pieces[:length])
                kind = _kind_of(label, levels)
                if kind is not None and (kind not in header.labels or kind == _OTHER):
                    header.labels[kind] = label
                    break
            else:
                header.measure.append(pieces[0])
            pieces = pieces[length:]
        # In `Week 1` and `Dose 2` the number is no age.
        is_numbered = (
            header.labels.get(AGE, "").isdecimal() and text != header.labels[AGE] and AGE not in before
        )
        if is_numbered and SEX not in header.labels:
            header.measure.append(header.labels.pop(AGE))
    return header
