"""`python -m CerebroVascularSegLib` is `cvseg`."""

from .cli import main

main()
