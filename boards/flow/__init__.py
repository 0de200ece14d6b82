"""From gateware to a bitstream: pins, clock, synthesis and place-and-route."""
