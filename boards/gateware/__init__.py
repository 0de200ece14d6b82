"""The logic around the core on a board: the serial link and the tester."""
