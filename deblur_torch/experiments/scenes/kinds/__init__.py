"""The kinds of scene that ``generator`` draws from."""
