"""From approved claims to a period's statements: the queue, the shares, the preview and the issue."""
