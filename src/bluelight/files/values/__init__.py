"""Times, numbers and labels, as people write them."""
