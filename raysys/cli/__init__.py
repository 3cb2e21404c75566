"""The command line. Options are checked here, before torch, Ray or MLflow is imported."""

from raysys.cli.app import main

__all__ = ["main"]
