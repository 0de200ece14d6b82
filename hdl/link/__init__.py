"""The parts of a link: finding frames in a stream, the randomizer, and the byte ports."""
