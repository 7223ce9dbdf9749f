"""The report's tables as LaTeX."""

import re
from collections.abc import Iterable, Sequence

from station.results.report.tables import ReportTable

_ESCAPES = str.maketrans(
    {
        **{sign: f"\\{sign}" for sign in "&%$#_{}"},
        # After the end of a row, LaTeX would take these for its arguments.
        **{sign: f"{{{sign}}}" for sign in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "−": "$-$",
        "–": "--",
        "×": r"$\times$",
        "✗": r"$\times$",
        "²": "$^2$",
        "η": r"$\eta$",
        "Δ": r"$\Delta$",
    }
)
_MOST_ROWS_ON_A_PAGE = 45
_MOST_LETTERS_IN_A_COLUMN = 60
"""Of a page with two. A wider table spans the page, and is made to fit it."""
_MOST_LETTERS_UNBROKEN = 16
_MOST_COLUMNS_IN_LARGER_TYPE = 12
_EMS_A_LETTER, _EMS_BETWEEN_COLUMNS, _LEAST_EMS = 0.53, 0.6, 6


def escaped(text: str) -> str:
    # Two hyphens would become a dash.
    pieces = re.split("(?<=-)(?=-)", re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text))
    return "{}".join(piece.translate(_ESCAPES) for piece in pieces)


def as_latex(table: ReportTable, label: str, marks: Iterable[str] = ()) -> str:
    """A table to `\\input`. `marks`, such as SIMULATED, go into its caption."""
    caption = escaped(". ".join(filter(None, (*marks, table.title, table.note.strip()))))
    caption = rf"\caption{{{caption}}}\label{{tab:{label}}}"
    cells = zip(table.headings, *table.rows, strict=True)
    wide = sum(max(map(len, column)) + 2 for column in cells) > _MOST_LETTERS_IN_A_COLUMN
    kinds = ["r" if numeric else "l" for numeric in table.numeric]
    headings, spacing = list(map(escaped, table.headings)), ""
    if wide:
        kinds, spacing = (
            _fitted(table, kinds),
            rf"\setlength{{\tabcolsep}}{{{_EMS_BETWEEN_COLUMNS / 2}em}}",
        )
        headings = list(map(_stacked, table.headings, kinds))
    # In a last column that wraps, \\ would only end a line of the cell.
    end = r" \tabularnewline" if _wraps(kinds[-1]) else r" \\"
    head = [r"\toprule", " & ".join(headings) + end, r"\midrule"]
    body = [*(" & ".join(map(_cell, row, kinds)) + end for row in table.rows), r"\bottomrule"]
    columns = "".join(kinds)
    if len(table.rows) > _MOST_ROWS_ON_A_PAGE:
        lines = ["% Needs the packages booktabs and longtable, and a page of one column."]
        lines += [r"{\scriptsize" + spacing, rf"\begin{{longtable}}{{{columns}}}", caption + r"\\"]
        lines += [*head, r"\endfirsthead", *head, r"\endhead", *body, r"\end{longtable}}"]
    else:
        kind = "table*" if wide else "table"
        size = r"\scriptsize" if len(kinds) > _MOST_COLUMNS_IN_LARGER_TYPE else r"\footnotesize"
        lines = ["% Needs the package booktabs.", rf"\begin{{{kind}}}"]
        lines += [r"\centering" + size + spacing, caption]
        lines += [rf"\begin{{tabular}}{{{columns}}}", *head, *body]
        lines += [r"\end{tabular}", rf"\end{{{kind}}}"]
    return "\n".join(lines) + "\n"


def _fitted(table: ReportTable, kinds: Sequence[str]) -> list[str]:
    """The columns' kinds, where those with long text share the width that the others leave."""
    long, taken = {}, _EMS_BETWEEN_COLUMNS * len(kinds)
    for place, (heading, *cells) in enumerate(zip(table.headings, *table.rows, strict=True)):
        letters = max(map(len, cells), default=0)
        if kinds[place] == "l" and letters > _MOST_LETTERS_UNBROKEN:
            long[place] = min(letters, _MOST_LETTERS_IN_A_COLUMN)
        else:
            # Headings have more capitals, which are wider.
            words = (len(each) + sum(map(str.isupper, each)) / 2 for each in heading.split())
            taken += _EMS_A_LETTER * max(letters, *words, 0)
    # Only LaTeX knows the page's width. On a narrow page the table must not get a negative one.
    least = _LEAST_EMS * len(long)
    left = rf"\ifdim\linewidth>{taken + least:.1f}em\linewidth-{taken:.1f}em\else{least}em\fi"
    return [
        rf"p{{\dimexpr({left})*{long[place]}/{sum(long.values())}\relax}}"
        if place in long
        else kind
        for place, kind in enumerate(kinds)
    ]


def _wraps(kind: str) -> bool:
    return kind.startswith("p")


def _stacked(heading: str, kind: str) -> str:
    """A heading with each word on a line of its own."""
    if _wraps(kind) or len(words := heading.split()) < 2:
        return _cell(heading, kind)
    return rf"\shortstack[{kind}]{{" + r"\\".join(map(escaped, words)) + "}"


def _cell(text: str, kind: str) -> str:
    if not _wraps(kind):
        return escaped(text)
    # A file name has no spaces, so a line may also end after its signs or after a few letters.
    words = (
        re.findall(r".{1,9}?[_./-]|.{1,10}", word) if len(word) > 12 else [word]
        for word in text.split()
    )
    return r"\raggedright " + " ".join(r"\allowbreak{}".join(map(escaped, e)) for e in words)
