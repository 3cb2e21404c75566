"""Starting and joining a Ray cluster, and surviving the loss of its parts."""
