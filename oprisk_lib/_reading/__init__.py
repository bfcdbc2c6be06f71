"""Reading loss events from files as people really save them."""

from .losses import Losses, read_losses

__all__ = ["Losses", "read_losses"]
