"""`aemjax benchmark`: how fast a device is, and whether its answers are right."""
