"""The detectors. Each module has `test_sites`, and those that look at single records also `find_anomalies`."""
