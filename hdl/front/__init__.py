"""The front end: successive cancellation as a pipeline, ahead of the cores."""
