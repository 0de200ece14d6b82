"""Finds decoded input that does not fit the code, and works out what the user should change.

The input check takes each `batch.Batch` through these steps:

1. `screening` cheaply picks the windows of frames that look worst, and `fit` tests their goodness
   of fit. `strays` finds a few bad frames among good ones. `radio` and `carrier` look for what a
   receiver does to samples. `findings` joins them.
2. `alternatives` lists the mistakes that the user may have made. Each gives a `reading.Reading`.
3. `search` ranks the readings with one or two mistakes undone. `cures` takes the best ones through
   step 1 again, and `crc_conventions` finds the CRC that they pass.
4. `advice` words the warning. It names only options that have passed step 3.
"""
