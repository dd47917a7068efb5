"""A page that closes leaves no thread behind."""

import peakturn
from peakturn.app.dashboard import Dashboard
from peakturn.app.session import Session


def test_the_sender_has_ended_once_the_session_has():
    session = Session(peakturn.load_scenario("gradual-adoption"), peakturn.Household)
    dashboard = Dashboard(session, has_address=False)
    assert dashboard._sender.is_alive()
    dashboard.end_session()
    assert not dashboard._sender.is_alive()
