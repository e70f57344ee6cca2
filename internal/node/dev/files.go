package dev

import (
	"encoding/json"
	"fmt"
	"os"

	"github.com/allot-ledger/allot/internal/base/textfile"
)

const (
	// fileVersion is that of every JSON file that developer mode keeps.
	fileVersion = 1
	// maxFileBytes holds MaxImpersonated addresses.
	maxFileBytes = 4 << 20
)

type versioned[T any] struct {
	Version int `json:"version"`
	Data    T   `json:"data"`
}

// writeFile replaces one in a single step. Like the store, it does not wait for the disk.
func writeFile[T any](path string, data T) error {
	text, err := json.Marshal(versioned[T]{Version: fileVersion, Data: data})
	if err != nil {
		return err
	}
	if err := os.WriteFile(path+".new", text, 0o600); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}

func readFile[T any](path string) (data T, _ error) {
	text, err := textfile.Read(path, maxFileBytes)
	if err != nil {
		return data, err
	}
	var file versioned[T]
	if err := textfile.DecodeJSON(text, "a file of developer mode", fileVersion, &file); err != nil {
		return data, fmt.Errorf("%s is damaged, as after a power cut, or of a later release: %w", path, err)
	}
	return file.Data, nil
}
