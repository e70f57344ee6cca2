//go:build !linux || !amd64

package tuning

func preferHugePages(int) {}
