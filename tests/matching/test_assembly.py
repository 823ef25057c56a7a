from matching.scenes import ALONG, COMB, match


def test_links_get_entry_times_and_speeds(tmp_path):
    links = match(tmp_path, COMB, ALONG).links()
    assert links.speed_mps.tolist() == [10] * 7
    assert (links.entry_time - links.entry_time[0]).dt.total_seconds().round(1).tolist() == [0, 15, 35, 55, 75, 95, 115]


def test_a_gap_within_one_link_leaves_no_time_in_doubt(tmp_path):
    points = [(50, 0), (200, 0), (350, 0), (420, 0), (440, 0), (590, 0), (740, 0)]
    links = match(tmp_path, COMB, points, times_s=[0, 15, 30, 45, 345, 360, 375]).links()
    assert links.seconds.max() > 300
    assert not links.bridged.any()
