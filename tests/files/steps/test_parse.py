from files.samples import CLEAN_ROWS, CLEAN_TEXT, read_saved

import bluelight


def test_bad_rows_keep_their_line_and_get_a_reason(tmp_path):
    bad_lines = ["", "soon,A1,1,51,0", "2024-03-25T10:00Z,A1,1,north,0", "2024-03-25T10:00Z,A1,1,5"]
    rows = read_saved(tmp_path, CLEAN_TEXT + "\n".join(bad_lines))
    assert rows.line.tolist() == [2, 3, 5, 6, 7]
    assert [problem[:21] for problem in rows.problem[2:]] == [
        "time 'soon' is not a ",
        "lat 'north' is not a ",
        "has 4 cells, not 5: '",
    ]


def test_an_optional_cell_may_be_empty_but_not_wrong():
    rows = bluelight.read_log(CLEAN_ROWS.assign(speed_mph=["N/A", "fast"]))
    assert rows.problem.dropna().to_dict() == {1: "speed_mph 'fast' is not a number"}
