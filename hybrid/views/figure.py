"""A figure in the project's style. It leaves pyplot's state alone."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

from matplotlib import style
from matplotlib.figure import Figure


class NotebookFigure(Figure):
    """A notebook shows a plain figure only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        return png(self)


@contextmanager
def drawing() -> Iterator[Figure]:
    """Yield a figure. Whatever is labelled on it goes into a legend below it."""
    with style.context("hybrid.paper"):
        figure = NotebookFigure()
        yield figure
        if any(axes.get_legend_handles_labels()[0] for axes in figure.axes):
            figure.legend(loc="outside lower center", ncols=3)


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return buffer.getvalue()
