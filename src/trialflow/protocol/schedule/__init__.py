"""The schedule of activities: as printed, then interpreted."""
