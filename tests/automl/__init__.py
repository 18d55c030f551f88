"""The presets and search spaces."""
