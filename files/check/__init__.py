"""Finds decoded input that does not fit the code, and works out what the user should change.

The input check takes each `batch.Batch` through four steps:

1. `screening` cheaply picks the windows of frames that look worst.
2. `fit` tests the goodness of fit of such a window, and names its fault if it has one.
3. `alternatives` lists the mistakes that the user may have made, and undoes each on the window.
4. `advice` tests those alternatives, and words the warning.
"""
