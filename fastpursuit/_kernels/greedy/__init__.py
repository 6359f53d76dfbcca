"""Growing a support by one column at a time: the forecast, and its proof."""
