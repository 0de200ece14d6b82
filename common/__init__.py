"""What every layer uses and none is about: errors, safe writing, batches, running tools."""
