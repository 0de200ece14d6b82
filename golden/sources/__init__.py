"""Sources of seeded frames: random frames, the on-chip tester's frames, and corner cases."""
