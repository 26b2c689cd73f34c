"""The result and its parts, as frozen types. A field has the name, and so the unit, of its key in JSON."""
