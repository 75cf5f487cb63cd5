"""The collective risk model, and the simulations of its claims."""
