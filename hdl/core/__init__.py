"""One Fano decoder core: its input buffer, its datapath and its search."""
