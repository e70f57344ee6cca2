package node

func openFileLimit() int { return 0 }
