"""The SC pre-decoder (the setting `front_end`): successive cancellation as a pipeline."""
