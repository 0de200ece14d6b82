"""The floating-point decoders that the core is compared with."""
