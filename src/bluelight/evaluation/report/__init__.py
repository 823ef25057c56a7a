"""The reviewer's report: one HTML page, with aggregates only."""
