"""What a device's signals, markers and time stamps mean, whether they come in a file or in a stream."""
