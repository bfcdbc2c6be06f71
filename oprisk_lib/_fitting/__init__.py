"""From loss events to a fitted model."""
