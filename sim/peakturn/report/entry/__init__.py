"""Whether households would choose the device."""
