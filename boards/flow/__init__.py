"""Turns gateware into a bitstream: pins, clock, synthesis and place-and-route."""
