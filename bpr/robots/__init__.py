"""An arm's description and its dynamics. A plant and a controller each hold their own."""
