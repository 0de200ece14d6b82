"""What makes a link of a code: the sync word, the randomizer, and finding frames in a stream."""
