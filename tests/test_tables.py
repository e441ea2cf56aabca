import csv
import io

import pytest

from isildpc.tables import Table, with_error


def test_text_stays_text_in_csv_and_numbers_stay_exact():
    table = Table(["=a", "b"], [["=1+1", -0.1234567890123], ['x,"y"\nz', None]])
    rows = list(csv.reader(io.StringIO(table.to_csv())))
    assert rows == [["'=a", "b"], ["'=1+1", "-0.1234567890123"], ['x,"y"\nz', ""]]


def test_text_stays_text_in_latex_and_html():
    table = Table(["a_b"], [[r"\input{x} & 5% <b>"]])
    assert r"\textbackslash{}input\{x\} \& 5\% \textless{}b\textgreater{} \\" in table.to_latex()
    assert r"a\_b" in table.to_latex()
    assert "&amp; 5% &lt;b&gt;" in table.to_html()


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(1.70349, 0.0071, "1.703 ± 0.008"), (-0.001, 0.02, "0.00 ± 0.02"), (12.4, 3, "12 ± 3")],
)
def test_only_supported_digits_are_shown(value, error, text):
    assert with_error(value, error) == text
