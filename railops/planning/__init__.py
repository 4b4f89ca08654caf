"""A scenario through every stage, and the folder that holds its plans."""
