"""The default method: insertion, and CP-SAT on groups of trains for better plans and for the bound."""
