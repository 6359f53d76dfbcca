"""Delimited text gives the numbers that were written, or an error that points at the line."""

import itertools

import numpy as np
import pandas as pd
import pytest

from fastpursuit.cli._files.encoding import decode_lines
from fastpursuit.cli._files.errors import ContentError
from fastpursuit.cli._files.text import TextReader

TABLE = np.array([[1.5, -2, 0.03], [4, 5.25, -6e-7], [0.5, 8, 9]])
CLEAN = "1.5,-2,0.03\n4,5.25,-6e-7\n0.5,8,9\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(content, **answers):
    data = content if isinstance(content, bytes) else content.encode()
    return TextReader(**answers).read(decode_lines(data))


SPELLINGS = {
    "no last newline": CLEAN.strip(),
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    **{name: CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "code page": f"Größe,µ,°C\n{CLEAN}".encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "  " + CLEAN.replace(",", "   "),
    "bars": CLEAN.replace(",", " | "),
    "padded": CLEAN.replace(",", " ,\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "decimal commas, tabs": GERMAN.replace(";", "\t"),
    "decimal commas, spaces": GERMAN.replace(";", " "),
    "decimal commas, quotes": '"1,5",-2,"0,03"\n4,"5,25",-6e-7\n"0,5",8,9\n',
    "header": f"a,b,c\n{CLEAN}",
    "header with units": f'x1,"x 2, left",x3 (mm)\n{CLEAN}',
    "title": f"Run 3; 2024, sensor 7\n\na,b,c\n{CLEAN}",
    "title in a row": f"Run 3,,\n,,\n{CLEAN}",
    "separator line": f"sep=;\n{GERMAN}",
    "blank lines": "\n \n" + CLEAN.replace("\n", "\n\n") + ",,\n",
    "comments": f"# 1,2,3\n% 4\n{CLEAN}# end\n",
    "margins": "," + CLEAN.replace("\n", ",\n,"),
    "row names": "id,a,b,c\nr1,1.5,-2,0.03\nr2,4,5.25,-6e-7\nr3,0.5,8,9\n",
    "r table": '"V1" "V2" "V3"\n"1" 1.5 -2 0.03\n"2" 4 5.25 -6e-7\n"3" 0.5 8 9\n',
    "pandas": pd.DataFrame(TABLE).to_csv(),
    "pandas with names": pd.DataFrame(TABLE, columns=list("abc")).to_csv(sep=";", decimal=","),
    "minus sign": CLEAN.replace("-", "\u2212"),
    "fortran": CLEAN.replace("e", "D"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_same_table(name):
    np.testing.assert_array_equal(read(SPELLINGS[name]), TABLE, strict=True)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1+2i,3-4.5j\n-2i,(1e-3+1e+2j)", [[1 + 2j, 3 - 4.5j], [-2j, 1e-3 + 100j]]),
        ("  1.0 + 2.0i   3.0 - 4.0i", [[1 + 2j, 3 - 4j]]),
        ("1,5+2,5i;3-i", [[1.5 + 2.5j, 3 - 1j]]),
        ("1,5+2,5i\n3,0-0,5i", [[1.5 + 2.5j], [3 - 0.5j]]),
        (" (1.0+-2.0j)\n 1 + 2im", [[1 - 2j], [1 + 2j]]),
        ("y\n1,5\n-0,25\n3", [[1.5], [-0.25], [3]]),
        ("Voltage, mV\n1,5\n2,05", [[1.5], [2.05]]),
        ("1.234,5;2.000\n1;2", [[1234.5, 2000], [1, 2]]),
        ('"1,234.5",2\n3,4.25', [[1234.5, 2], [3, 4.25]]),
        ("True,False\nFalse,True", [[1, 0], [0, 1]]),
        ("0,1,2,3\n0.5,1.0,2.0,3.0", [[0.5, 1, 2, 3]]),
        ("id,0,1,2,3\nr1,0.5,1.0,2.0,3.0", [[0.5, 1, 2, 3]]),
        ('Results\n""\ny\n-\n7', [[7]]),
        ("1,5+2,5i 3,5-1,5i", [[1.5 + 2.5j, 3.5 - 1.5j]]),
        ("7 # the first\n8", [[7], [8]]),
    ],
)
def test_numbers(content, expected):
    np.testing.assert_array_equal(read(content), expected)


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("1,2,3\n\n4,,6", 3, "cell 2 is empty"),
        (",2,3\n4,5,6", 1, "cell 1 is empty"),
        (",1,2\n4,5,6", 1, "cell 1 is empty"),
        ("1\t2\t\n4\t5\t6", 1, "cell 3 is empty"),
        ("a,b,c\n1,2,\n4,5,", 2, "cell 3 is empty"),
        ("1 2 3\n4 5", 2, "2 cells, but line 1 has 3"),
        ("1 2\n4 5 6", 2, "3 cells, but line 1 has 2"),
        ("x,2,3\n4,5,6", 1, "'x'"),
        ("1,2,3\na,b,c\n4,5,6", 2, "'a'"),
        ("1,2,3\n4,5,6\nTotal,5,7", 3, "'Total'"),
        ("NA\n1.5", 1, "'NA'"),
        ("1.5x\n1.5", 1, "'1.5x'"),
        ("1.5\n#N/A\n2", 2, "#N/A"),
        ("0,1,2\n0.5,1.5,2.5", 1, "--header"),
        ("1,2,3,4\n0.5,1.5,2.5,3.5", 1, "--header"),
        ('1.5\n""\n2', 2, "empty"),
        ("1.5,nan", 1, "'nan'"),
        ("1.5,1e999", 1, "1e999"),
        ("1.5,1_0", 1, "1_0"),
        ("1.5,(2)", 1, "(2)"),
        ("(1,2) (3,4)", 1, "(1"),
        ("1,5;2\n2.125;3", 2, "different marks"),
        ("1 -2i\n3 +4i", 1, "one number or two"),
        ("a,b\nc,d", 1, "no row of numbers"),
        ("# name: A\n# type: sparse matrix\n1 1 5", 2, "Octave"),
    ],
)
def test_a_fault_is_located(content, line, cause):
    with pytest.raises(ContentError) as error:
        read(content)
    assert error.value.line == line
    assert cause in str(error.value)


@pytest.mark.parametrize(
    ("content", "option", "readings"),
    [
        ("1,5\n2,25", "decimal", {",": [[1.5], [2.25]], ".": [[1, 5], [2, 25]]}),
        ("1.234;5", "decimal", {",": [[1234, 5]], ".": [[1.234, 5]]}),
        ("1,234\t5", "decimal", {",": [[1.234, 5]], ".": [[1234, 5]]}),
        ("0,1,2,3\n1,1,0,1", "header", {True: [[1, 1, 0, 1]], False: [range(4), [1, 1, 0, 1]]}),
        ("1 7\n2 7\n3 7\n4 7", "index", {True: [[7]] * 4, False: [[i + 1, 7] for i in range(4)]}),
    ],
)
def test_an_ambiguity_is_refused_until_the_option_settles_it(content, option, readings):
    with pytest.raises(ContentError, match=f"--{option}"):
        read(content)
    for answer, expected in readings.items():
        np.testing.assert_array_equal(read(content, **{option: answer}), expected)


def test_the_matrix_settles_doubts_about_y():
    reader = TextReader()
    reader.n_rows = len(reader.read(GERMAN.splitlines()))
    assert reader.read(["0", "1,5", "2,25", "3,5"]).tolist() == [[1.5], [2.25], [3.5]]
    assert reader.read(["0", "1,5", "2,25"]).tolist() == [[0], [1.5], [2.25]]


@pytest.mark.parametrize(
    ("delimiter", "decimal"), [*itertools.product(",;\t ", ".,")], ids=lambda mark: repr(mark)
)
def test_what_pandas_writes_reads_back_and_a_hole_in_it_is_found(delimiter, decimal):
    rng = np.random.default_rng(0)
    for header, index, _ in itertools.product([True, False], [True, False], range(5)):
        shape = rng.integers(4, 7, 2)
        table = rng.standard_normal(shape) * 10.0 ** rng.integers(-8, 8, shape)
        style = {"sep": delimiter, "decimal": decimal, "header": header, "index": index and header}
        np.testing.assert_array_equal(read(pd.DataFrame(table).to_csv(**style)), table)
        table[tuple(rng.integers(shape))] = np.nan
        with pytest.raises(ContentError):
            read(pd.DataFrame(table).to_csv(**style))


@pytest.mark.parametrize("index", [range(5), [7, 2, 11, 3, 0]], ids=["counted", "shuffled"])
@pytest.mark.parametrize("columns", [["y"], [0], ["a", "b"], [0, 1, 2]], ids=str)
def test_the_index_of_a_series_or_table_is_not_data(index, columns):
    values = np.random.default_rng(0).standard_normal((5, len(columns)))
    np.testing.assert_allclose(read(pd.DataFrame(values, index, columns).to_csv()), values)


def test_a_sure_fraction_outweighs_the_mark_of_the_other_file():
    reader = TextReader()
    reader.read(CLEAN.splitlines())
    np.testing.assert_allclose(reader.read(["0,05", "2,51", "1,25"]), [[0.05], [2.51], [1.25]])
