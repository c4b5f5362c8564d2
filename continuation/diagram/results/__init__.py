"""What the computations give, and the words and boxes they are described with."""
