"""What the default method is compared with: the classic sorting methods and two plain models."""
