"""From text or a function to expressions, derivatives and machine code."""
