"""A case for OpenFOAM, as openfoam.com distributes it: writing it, running it and reading it."""
