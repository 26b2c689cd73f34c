"""What a page shows: the open test, a followed log, a drill or a replay."""
