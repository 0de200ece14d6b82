"""`optimize`: the search for the code and the settings that lose the fewest frames."""
