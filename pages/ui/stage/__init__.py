"""Pictures that move with the hand: Python computes frames, and the browser plays them."""
