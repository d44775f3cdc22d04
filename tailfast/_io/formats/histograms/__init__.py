"""Histograms as text: HdrHistogram's, Prometheus's and cyclictest's."""
