from files.samples import CLEAN_TEXT, read_saved
from helpers import make_log


def test_a_stray_quote_spoils_only_its_own_row(tmp_path):
    good = "2024-03-25T10:00Z,A1,1,51,0\n"
    rows = read_saved(tmp_path, CLEAN_TEXT + '2024-03-25T10:00Z,"A1,1,51,0\n' + good * 3)
    assert rows.problem.notna().tolist() == [False, False, True, False, False, False]


def test_a_quoted_cell_may_hold_line_breaks(tmp_path):
    assert read_saved(tmp_path, CLEAN_TEXT.replace("007", '"0\n0,""7"')).incident_id.tolist() == ['0\n0,"7', "008"]


def test_a_file_cut_inside_its_last_number_loses_that_row(tmp_path):
    text = make_log([(7 * step + 100, 0) for step in range(30)]).to_csv(index=False, float_format="%.6f")
    assert read_saved(tmp_path, text[:-5]).problem.dropna().to_dict() == {29: "the last line is cut off"}


def test_two_stray_quotes_do_not_swallow_the_rows_between_them(tmp_path):
    stray = '2024-03-25T10:00Z,"A1,1,51,0\n'
    rows = read_saved(tmp_path, CLEAN_TEXT + stray + "2024-03-25T10:00Z,A1,1,51,0\n" + stray)
    assert rows.set_index("line").problem.dropna().to_dict() == dict.fromkeys([4, 6], "has a quote that never closes")


def test_extra_cells_spoil_a_row_unless_they_are_empty(tmp_path):
    rows = read_saved(tmp_path, CLEAN_TEXT + "2024-03-25T10:00Z,A1,1,51,0,,\n2024-03-25T10:00Z,A1,1,51,5,0\n")
    assert rows.problem.notna().tolist() == [False, False, False, True]


def test_files_joined_end_to_end_lose_their_repeated_header(tmp_path):
    assert read_saved(tmp_path, CLEAN_TEXT + CLEAN_TEXT).line.tolist() == [2, 3, 5, 6]
