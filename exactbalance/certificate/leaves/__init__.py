"""The engines' own trees, made to write a leaf of a certificate for each branch that they close."""
