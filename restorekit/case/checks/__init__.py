"""The checks that refuse an invalid case or argument, with a message that says how to fix it."""
