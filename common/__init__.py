"""Helpers that every layer uses: errors, safe writing, batches of frames, and running tools."""
