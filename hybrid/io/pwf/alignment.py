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
        if _NUMBER.fullmatch(head + tail) and _is_one_value(layout, left, right, before, after):
            yield f"{head}{tail} as {head} and {tail}"


def _is_one_value(
    layout: Layout, left: str | None, right: str | None, before: str, after: str
) -> bool:
    """Judge by what the two fields hold, `before` and `after` the edge."""
    head, tail = before.split()[-1], after.split()[0]
    if right == "voltage":  # no voltage is below 0.5, so its 1 has slipped into the limit group
        return bool(re.match(r"\.[0-4]", tail))
    if _is_label(layout, left) or _is_label(layout, right):
        return False
    if not (left and right):
        return tail != "."
    if right == "load_mw" and len(head) == 1:  # likelier than a controlled bus of one digit
        return True
    needs_no_point = left in WHOLE_NUMBERS or (head == before and tail[0] != ".")
    if len(tail) == layout.fields[right].width:
        return "." in tail and not needs_no_point
    return after.rstrip() == tail and not ("." in tail and needs_no_point)


def _is_label(layout: Layout, name: str | None) -> bool:
    return name is not None and (name in LABELS or layout.fields[name].width == 1)
