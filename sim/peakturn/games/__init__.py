"""The two repeated games: PST/Away, and full days of appliance scheduling."""
