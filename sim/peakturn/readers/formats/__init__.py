"""One module for each outside format. ``recognition.FORMATS`` lists them."""
