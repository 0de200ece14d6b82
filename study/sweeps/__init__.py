"""Sweeps over a design's settings: the candidates, their loss, and the report."""
