"""One small renderer for each format. None of them decides where anything goes."""
