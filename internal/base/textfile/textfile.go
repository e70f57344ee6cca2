// Package textfile reads the small files that people type, however their editor saved them.
package textfile

import (
	"fmt"
	"io"
	"os"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Read returns a file of at most limitBytes as UTF-8. A byte-order mark selects UTF-16 and is dropped.
func Read(path string, limitBytes int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return ReadFrom(file, path, limitBytes)
}

// ReadFrom is Read for a file that is open. Its errors call the file by the name given.
func ReadFrom(file io.Reader, name string, limitBytes int64) ([]byte, error) {
	raw, err := io.ReadAll(io.LimitReader(file, limitBytes+1))
	if err != nil {
		return nil, err
	}
	if int64(len(raw)) > limitBytes {
		return nil, fmt.Errorf("%s is larger than the limit of %d bytes", name, limitBytes)
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return text, nil
}
