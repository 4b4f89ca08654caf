"""What the default method is compared with."""
