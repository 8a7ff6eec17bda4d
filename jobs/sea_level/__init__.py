"""Mean sea level and its trend at the tide gauges."""
