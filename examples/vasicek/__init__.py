"""A small family of models, as docs/contributing.md adds it."""
