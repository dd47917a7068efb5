"""The homes, their prices and the calendar, which DSLM days and streets share."""
