"""Holds the logic around the core on a board: the serial link and the error-rate tester."""
