"""Plans for a day: starts for appliances, power for batteries, and the central optimum."""
