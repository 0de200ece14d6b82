"""Holds what runs on the host computer: flashing, the serial link and the driver."""
