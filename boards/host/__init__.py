"""The computer's side of a board: flashing, the link and the driver."""
