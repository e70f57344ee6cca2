// Package atomicfile writes a file so that a crash leaves all of it or none of it.
package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
)

// Write replaces the file at path, if there is one. It is on disk when Write returns.
func Write(path string, data []byte, mode fs.FileMode) error {
	return place(path, data, mode, os.Rename)
}

// Create is like Write, but fails with fs.ErrExist rather than replace a file.
func Create(path string, data []byte, mode fs.FileMode) error {
	return place(path, data, mode, func(from, to string) error { return moveToFree(from, to, mode) })
}

func place(path string, data []byte, mode fs.FileMode, move func(from, to string) error) error {
	dir := filepath.Dir(path)
	file, err := os.CreateTemp(dir, ".writing-*")
	if err != nil {
		return named(path, err)
	}
	defer os.Remove(file.Name())
	_, err = file.Write(data)
	// Some file systems have no modes, and the file is private until this succeeds.
	_ = file.Chmod(mode)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return named(path, err)
	}
	if err := move(file.Name(), path); err != nil {
		return named(path, err)
	}
	return SyncDir(dir)
}

// named puts the file that the user knows in place of the temporary one.
func named(path string, err error) error {
	if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	return &fs.PathError{Op: "write", Path: path, Err: err}
}

// SyncDir puts the names in a folder on disk.
func SyncDir(dir string) error {
	if runtime.GOOS == "windows" {
		return nil // It cannot sync a folder.
	}
	file, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}
