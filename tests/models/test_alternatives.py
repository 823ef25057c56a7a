import bluelight


def test_alternatives_are_distinct_and_ranked(model, later_drives):
    queries = later_drives.journeys[:6]
    table = bluelight.predict_alternatives(model, queries)
    assert table[table["rank"] == 1].geometry.tolist() == model.predict(queries, geometry=True).geometry.tolist()
    assert table.geometry.is_unique
    assert table["rank"].max() == 3
    assert all(scores.iloc[0] == 1 and scores.is_monotonic_decreasing for _, scores in table.groupby("id").score)
