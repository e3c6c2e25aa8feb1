"""The named arteries of a head as a network of resistances."""
