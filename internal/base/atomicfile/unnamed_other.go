//go:build !linux

package atomicfile

import "os"

func openUnnamed(string) (_ *os.File, name func(path string) error) { return nil, nil }
