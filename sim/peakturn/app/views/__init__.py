"""The page's pictures.

A view draws its backdrop once: axes, legends and the limit. It returns layers, which draw what
changes at each step. Its ``setting(frame)`` changes whenever the backdrop has to.
"""

from peakturn.app.views import households, load, strategies, who_pays

FIRST_VIEW, LOAD_VIEW = "Who pays", "Load and prices"
VIEWS = {FIRST_VIEW: who_pays, "Households": households, "Strategies": strategies, LOAD_VIEW: load}
