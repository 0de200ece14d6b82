"""Simulates what a build has made, from the FPGA's pins inwards."""
