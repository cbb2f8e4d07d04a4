"""The explorer: a thin shell of ipywidgets around runs and figures."""
