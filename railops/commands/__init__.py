"""What the command lines share. Only this layer and the `cli` modules print or exit."""
