"""Who owns each setting. `Setup` knows, and every other part asks it."""
