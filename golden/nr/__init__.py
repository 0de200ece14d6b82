"""The polar codes of 5G NR (3GPP TS 38.212), as a thin layer over the general code."""
