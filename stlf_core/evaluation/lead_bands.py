"""The ranges of lead, in hours, by which accuracy is reported."""

LEAD_BANDS = ((1, 1), (2, 24), (25, 48), (49, 168))
