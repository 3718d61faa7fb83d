"""The losses of an insurance fund whose banks fail together."""

from .losses import fund_losses

__all__ = ["fund_losses"]
