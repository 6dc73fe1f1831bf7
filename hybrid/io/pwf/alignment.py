"""Find numbers that lie across the edge of a field.

ANAREDE cuts a line at its columns whatever stands there, and its own files fill fields to the
brim. So digits on both sides of an edge are suspect only where they do not look like two values.
"""

import re
from collections.abc import Iterator

from hybrid.io.pwf.layouts import LABELS, WHOLE_NUMBERS, Layout

_TOUCHING = re.compile(r"[-+.\d][.\d]")
_NUMBER = re.compile(r"[+-]?(\d++\.?\d*+|\.\d+)")


def split_numbers(text: str, layout: Layout) -> Iterator[str]:
    """Describe each such number in a line."""
    for column, left, right in layout.edges:
        if not _TOUCHING.match(text, column - 1):
            continue
        before = text[layout.fields[left].first - 1 if left else 0 : column]
        after = text[column : layout.fields[right].last if right else None]
        head, tail = before.split()[-1], after.split()[0]
        if not _NUMBER.fullmatch(head + tail) or any(_is_label(layout, n) for n in (left, right)):
            continue
        needs_no_point = left in WHOLE_NUMBERS or (head == before and tail[0] != ".")
        if not (left and right):
            is_split = tail != "."
        elif right == "load_mw" and len(head) == 1:  # likelier than a controlled bus of one digit
            is_split = True
        elif len(tail) == layout.fields[right].width:
            is_split = "." in tail and not needs_no_point
        else:
            is_split = after.rstrip() == tail and not ("." in tail and needs_no_point)
        if is_split:
            yield f"{head}{tail} as {head} and {tail}"


def _is_label(layout: Layout, name: str | None) -> bool:
    return name is not None and (name in LABELS or layout.fields[name].width == 1)
