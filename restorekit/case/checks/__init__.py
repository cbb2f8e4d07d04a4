"""The machinery that refuses a wrong case or argument in words that say how to mend it."""
