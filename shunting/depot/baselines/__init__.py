"""The rule of thumb and the plain model."""
