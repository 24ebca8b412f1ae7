"""Rewrites the tables of papers.md from the templates. Run: python docs/write_papers.py"""

import re
import shlex
from functools import partial
from pathlib import Path

import dalybook

PAGE = Path(__file__).with_name("papers.md")
BLOCK = re.compile(r'(<!-- (\w+) (\S+)((?: \w+=(?:\w+|"[^"]+"))*) -->\n).*?(<!-- end -->)', re.DOTALL)


def number(value: float, digits: int = 4) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.{digits}g}"


def percent(share: float) -> str:
    return f"{round(100 * share, 1):+.1f}%".replace("-0.0", "+0.0")


def table(alignment: str, headers: list[str], rows: list[list[str]]) -> str:
    rule = ["---:" if side == "r" else "---" for side in alignment]
    return "".join(f"| {' | '.join(row)} |\n" for row in [headers, rule, *rows])


def figures(results: dalybook.Results, digits: int = 4) -> str:
    rows = [
        [
            row.figure,
            number(row.published, digits),
            number(row.ours, digits),
            percent(row.difference),
            row.basis,
        ]
        for row in results.comparison.itertuples()
        if row.basis != "not selected"
    ]
    return table("lrrrl", ["Figure", "Published", "Ours", "Difference", "Basis"], rows)


def intervals(results: dalybook.Results) -> str:
    rows = [
        [
            row.figure,
            f"{number(row.published_lower)} to {number(row.published_upper)}",
            f"{number(row.lower)} to {number(row.upper)}",
            percent((row.upper - row.lower) / (row.published_upper - row.published_lower) - 1),
        ]
        for row in results.comparison.dropna(subset="published_lower").itertuples()
    ]
    return table("lrrr", ["95% interval", "Published", "Ours", "Difference in width"], rows)


def dalys(results: dalybook.Results) -> str:
    rows = [
        [row.scenario, f"{row.value:,.0f}", f"{row.lower:,.0f} to {row.upper:,.0f}"]
        for row in results.table.query("line == 'DALY'").itertuples()
    ]
    return table("lrr", ["Method", "DALYs", "95% interval"], rows)


def page() -> str:
    """The page, with a fresh table after each `<!-- KIND TEMPLATE [CHOICE=LEVEL] -->`."""

    def fill(block: re.Match[str]) -> str:
        opening, kind, template, choices, closing = block.groups()
        results = dalybook.run(template, set=dict(pair.split("=") for pair in shlex.split(choices)))
        write = {
            "figures": figures,
            "precise": partial(figures, digits=5),
            "intervals": intervals,
            "dalys": dalys,
        }[kind]
        return f"{opening}\n{write(results)}\n{closing}"

    return BLOCK.sub(fill, PAGE.read_text(encoding="utf-8"))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
