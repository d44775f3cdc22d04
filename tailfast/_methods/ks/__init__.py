"""The minimum-KS fit, its goodness of fit, and its tests against other laws."""
