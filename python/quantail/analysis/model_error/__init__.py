"""Model error. Each kind of bound is one module, with a subclass of `Doubt`."""
