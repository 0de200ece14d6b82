"""From Amaranth components to plain Verilog and an IP package."""
