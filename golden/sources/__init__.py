"""Seeded frames: random ones, those of the on-chip tester, and corner cases."""
