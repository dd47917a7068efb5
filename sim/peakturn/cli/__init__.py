"""The command line. A command declares its options, and calls the public function of its name."""
