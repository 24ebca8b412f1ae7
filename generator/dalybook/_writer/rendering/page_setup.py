"""Sets a sheet up to print: paper, orientation, scale and page breaks."""

from itertools import pairwise
from typing import Any, NamedTuple

from dalybook._writer.book import Sheet


class _Page(NamedTuple):
    """What surely fits on a page at full size."""

    characters_across: int
    points_down: int


_PORTRAIT = _Page(95, 720)
_LANDSCAPE = _Page(140, 470)
_A4 = 9  # Excel's number for that paper
_ROW_POINTS = 15
_MOST_BREAKS = 1000  # Excel allows 1,023
# Widths, in characters.
_CHART_WIDTH = 112
_WIDEST_PORTRAIT = 160
_ONE_PAGE_WIDE = 200  # a wider sheet prints across several pages


def set_up_printing(worksheet: Any, sheet: Sheet, width: float, heights: dict[int, float]) -> None:
    """Set up a sheet that is `width` characters wide. `heights` gives the rows of unusual height."""
    worksheet.set_paper(_A4)
    worksheet.set_margins(left=0.5, right=0.5, top=0.6, bottom=0.7)
    worksheet.set_footer("&L&8&F: &A&R&8Page &P of &N")  # file and sheet on the left, page on the right
    if sheet.freeze:
        header_row = sheet.tables[0].header if sheet.tables else sheet.freeze[0] - 1
        worksheet.repeat_rows(header_row - 1)

    is_landscape = sheet.role == "input" or (
        width > _WIDEST_PORTRAIT and sheet.name not in ("Diagram", "Economics")
    )
    if is_landscape:
        worksheet.set_landscape()

    if sheet.may_print_in_pairs and sheet.freeze and width >= _ONE_PAGE_WIDE:
        worksheet.fit_to_pages(2, 0)
        worksheet.repeat_columns(0, sheet.freeze[1] - 2)  # the frozen ones
        worksheet.print_across()
    elif width < _ONE_PAGE_WIDE or sheet.role in ("input", "output"):
        worksheet.fit_to_pages(1, 0)  # one page wide, and as many down as it takes
        page = _LANDSCAPE if is_landscape else _PORTRAIT
        # A sheet that is shrunk to fit across also fits more rows on a page.
        shrinkage = max(1.0, max(width, _CHART_WIDTH) / page.characters_across)
        worksheet.set_h_pagebreaks(_page_breaks(sheet, heights, page.points_down * shrinkage))
    else:
        worksheet.set_print_scale(60)
        worksheet.repeat_columns(0)


def _page_breaks(sheet: Sheet, heights: dict[int, float], page_height: float) -> list[int]:
    """Return the rows that end a page, chosen so that no table or chart is cut in two needlessly."""
    breaks = []
    filled = 0.0
    section_starts = sorted({1, *sheet.breaks, sheet.row})
    for start, end in pairwise(section_starts):
        height = sum(heights.get(row, _ROW_POINTS) for row in range(start, end))
        overflows = filled + height > page_height
        if overflows and filled > page_height / 4:  # a break any sooner would leave a nearly empty page
            breaks.append(start - 1)
            filled = 0
        filled = (filled + height) % page_height
    return breaks[:_MOST_BREAKS]
