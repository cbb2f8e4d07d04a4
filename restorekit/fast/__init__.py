"""The compiled versions of the rollouts, the power flow and the plan search. They work on plain arrays."""
