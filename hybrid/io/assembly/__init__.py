"""What all formats share: rows in, a network with its devices out, and a solution back."""
