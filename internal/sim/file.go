package sim

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/allot-ledger/allot/internal/base/textfile"
)

const (
	// FileVersion is the version of the scenario format.
	FileVersion = 1
	// MaxFileBytes bounds a scenario file.
	MaxFileBytes = 1 << 20
)

// Load reads a scenario file. What it leaves out comes from Default.
func Load(path string) (Scenario, error) {
	text, err := textfile.Read(path, MaxFileBytes)
	if err != nil {
		return Scenario{}, err
	}
	s, err := Parse(text)
	if err != nil {
		return Scenario{}, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

// Parse reads a scenario from TOML. It does not validate it, since flags may change it yet.
func Parse(text []byte) (Scenario, error) {
	text, err := textfile.TOML(text)
	if err != nil {
		return Scenario{}, err
	}
	if err := checkFormat(text); err != nil {
		return Scenario{}, err
	}
	s := Default()
	if err := textfile.DecodeTOML(text, &s); err != nil {
		return Scenario{}, err
	}
	var tree table
	if err := toml.Unmarshal(text, &tree); err != nil {
		return Scenario{}, err
	}
	if len(tree) == 0 {
		return Scenario{}, errors.New("the file holds no settings")
	}
	return s, checkUnits(tree, reflect.TypeFor[Scenario]())
}

// checkFormat names the cause if a file is for another release, where the decoder would name an unknown key.
func checkFormat(text []byte) error {
	head := struct {
		Version      int `toml:"version"`
		UpgradeRound any `toml:"upgrade_round"`
	}{Version: FileVersion}
	if toml.Unmarshal(text, &head) != nil {
		return nil //nolint:nilerr // The decoder says where it is malformed.
	}
	switch {
	case head.Version != FileVersion:
		return fmt.Errorf("the scenario has format version %d, but this program reads version %d",
			head.Version, FileVersion)
	case head.UpgradeRound != nil:
		return errors.New("upgrade_round is not supported, " +
			"since nodes do not vote on rules version 1 or switch from it; " +
			"remove upgrade_round and rules_version")
	}
	return nil
}

type table = map[string]any

// checkUnits refuses a bare number where a time belongs, which the decoder takes for nanoseconds.
func checkUnits(value any, into reflect.Type) (err error) {
	switch value := value.(type) {
	case []any:
		for _, item := range value {
			err = cmp.Or(err, checkUnits(item, into))
		}
	case table:
		if into.Kind() == reflect.Slice {
			into = into.Elem()
		}
		for _, key := range slices.Sorted(maps.Keys(value)) {
			for field := range into.Fields() {
				if !strings.EqualFold(key, field.Tag.Get("toml")) {
					continue
				}
				if n, bare := value[key].(int64); bare && n != 0 && field.Type == reflect.TypeFor[Duration]() {
					return fmt.Errorf("%s = %d needs a unit, as in \"%ds\" or \"%dms\"", key, n, n, n)
				}
				err = cmp.Or(err, checkUnits(value[key], field.Type))
			}
		}
	}
	return err
}
