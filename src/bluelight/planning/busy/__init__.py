"""Planning for vehicles that are often busy, on roads whose times are uncertain."""
