"""Reads and writes users' files: frames, a piece at a time, and rate profiles.

`pacfano decode` takes a file through these steps:

1. `detection` opens the file, unpacks any `containers`, and finds which of the `formats` it has.
2. `openers` calls the format's parser: `arrays`, `matlab`, `octave`, `hdf5`, `wav`, `gnuradio`,
   `packed`, `words`, `text`, or for SigMF `recordings` and `captures`.
3. `layout` puts the values in the order of the frames, and `reader` groups them into batches.
   All steps so far share a `source`, which holds the user's options and what reading has shown.
4. `llr_input` turns a batch of values into LLRs, which are then decoded.
5. `input_check` warns if the LLRs do not fit the code, with the statistics and advice in `check`.
6. `conventions` puts the data bits in the user's order, and `writer` writes them to an `output`.

`llr_file` takes a program's file through steps 1 to 5. `profiles` reads a rate profile.
`pipe` reads an input that arrives over time, and `live_run` lets Ctrl-C end such an input.

The names in __init__.pyi are the public interface; the modules behind them may change.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
