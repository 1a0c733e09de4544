"""Linear regression for equation discovery, shared by the methods and the symmetry search."""
