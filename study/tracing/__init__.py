"""Shows the search of one frame."""
