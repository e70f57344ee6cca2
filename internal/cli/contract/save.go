package contract

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// save writes a program and its source map, each if a file is named for it.
func save(program *avm.Program, source, output, mapFile string) error {
	for _, path := range []string{output, mapFile} {
		if console.SameFile(source, path) {
			return fmt.Errorf("%s is the source: name another file to write", path)
		}
	}
	if output != "" {
		err := os.WriteFile(output, program.Code, 0o644)
		if err != nil {
			return err
		}
	}
	if mapFile == "" {
		return nil
	}
	if console.SameFile(output, mapFile) {
		return fmt.Errorf("%s holds the program: name another file for the source map", mapFile)
	}
	name, err := nameFromMap(source, mapFile)
	if err != nil {
		return err
	}
	sourceMap, err := json.Marshal(program.SourceMap(name))
	if err != nil {
		return err
	}
	return os.WriteFile(mapFile, sourceMap, 0o644)
}

// nameFromMap returns the path by which a debugger finds the source, starting from the map's folder.
func nameFromMap(source, mapFile string) (string, error) {
	source, err := filepath.Abs(source)
	if err != nil {
		return "", err
	}
	folder, err := filepath.Abs(filepath.Dir(mapFile))
	if err != nil {
		return "", err
	}
	name, err := filepath.Rel(folder, source)
	// From another drive there is no relative path, and from a linked folder ".." leads elsewhere.
	if err != nil || !console.SameFile(source, folder+string(filepath.Separator)+name) {
		name = source
	}
	return filepath.ToSlash(name), nil
}
