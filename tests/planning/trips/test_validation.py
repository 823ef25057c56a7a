import bluelight


def test_validation_tells_like_from_unlike(region):
    paper = bluelight.TripModel.paper()
    real = region.generate(paper, count=3000, seed=1)
    alike = region.generate(paper, count=3000, seed=2)
    slower = alike.assign(duration_s=1.3 * alike.duration_s)

    same = bluelight.validate_trips(real, alike)
    assert same.kl.max() < 0.04
    assert same.ks_p.min() > 0.001
    durations = bluelight.validate_trips(real, slower).query("measure == 'duration_s'")
    assert (durations.kl > 0.1).all()
    assert durations.ks_p.max() < 0.001
