"""Blood flow: a network of resistances, a surface to simulate in, and an OpenFOAM case."""
