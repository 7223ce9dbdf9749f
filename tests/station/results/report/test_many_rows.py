import numpy as np
import pandas as pd
import pytest

from station.results.report import drawing


@pytest.mark.parametrize(("rows", "as_pixels"), [(60, False), (61, True)])
def test_very_many_marks_are_drawn_as_pixels(monkeypatch, rows, as_pixels):
    monkeypatch.setattr(drawing, "_MOST_SHAPES", 60)
    values, figure = pd.Series(np.linspace(2, 4, rows)), drawing.new_figure(1)
    drawing.intervals(figure.add_subplot(), values, values / 10)
    assert (
        b"/Subtype /Image" in drawing.plot("", "", figure, pd.DataFrame()).draw_pdf()
    ) == as_pixels
