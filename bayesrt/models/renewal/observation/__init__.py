"""What is observed of an epidemic: a file for each kind of signal, and the part that joins them."""
