"""The online model: state, action, transition, scenarios, the run and its result."""
