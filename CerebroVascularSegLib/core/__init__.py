"""Types that every layer shares. Needs only the standard library and numpy."""
