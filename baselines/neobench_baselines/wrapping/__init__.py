"""Makes a neobench model of a plain network or classifier."""
