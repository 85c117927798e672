"""Great Expectations suites and the bad-data prefilter."""
