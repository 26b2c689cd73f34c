"""The routes. Each parses a request, makes one call, and answers."""
