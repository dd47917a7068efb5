"""The habits of homes without the device."""
