import pytest

from lspca.common.wording import p_cell, p_text


@pytest.mark.parametrize(
    ("p_value", "text", "cell"),
    [
        (0.0, "p < 0.001", "< 0.001"),
        (0.0009, "p < 0.001", "< 0.001"),
        (0.0031, "p = 0.003", "0.003"),
        (0.0499, "p < 0.05", "< 0.05"),
    ],
)
def test_a_p_value_is_written_as_in_a_paper(p_value, text, cell):
    assert (p_text(p_value), p_cell(p_value)) == (text, cell)
