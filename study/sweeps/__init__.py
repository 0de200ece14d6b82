"""Sweeps over a design's settings: what each candidate loses in dB, and what it costs."""
