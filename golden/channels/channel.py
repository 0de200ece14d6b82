"""The old home of the channels. Import these names from the package `channels` itself."""

from . import *  # noqa: F403  # RENAMED: channels.channel is now channels; then delete this file
