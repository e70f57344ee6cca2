package sharedfile

// Hand does nothing, since a file inherits its folder's access list.
func Hand(string) error { return nil }
