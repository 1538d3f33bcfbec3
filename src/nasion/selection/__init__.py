"""From evidence to a key: when to stop, what "no key" is, flash groups and language."""
