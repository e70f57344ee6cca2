package config

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/base/textfile"
)

const maxFileBytes = 1 << 20

// Load reads the folder's settings.
func (d Dir) Load() (Config, error) {
	text, err := textfile.Read(d.ConfigFile(), maxFileBytes)
	if err != nil {
		return Config{}, err
	}
	c, err := Parse(text)
	if err != nil {
		return Config{}, fmt.Errorf("%s: %w", d.ConfigFile(), err)
	}
	return c, nil
}

// Parse reads and validates the text of a settings file.
func Parse(text []byte) (Config, error) {
	text, err := textfile.TOML(text)
	if err != nil {
		return Config{}, err
	}
	c := Default()
	decodeErr := textfile.DecodeTOML(text, &c)
	var tree map[string]any
	if err := toml.Unmarshal(text, &tree); err != nil {
		return Config{}, cmp.Or(decodeErr, err)
	}
	// The version comes first, since a newer format may fail in any other way.
	if version, ok := tree["version"].(int64); ok && (version < 1 || version > Version) {
		return Config{}, fmt.Errorf("it %w", codec.CheckVersion(int(version), Version))
	}
	if err := checkCase(text, tree); err != nil {
		return Config{}, err
	}
	if decodeErr != nil {
		return Config{}, decodeErr
	}
	err = c.Validate()
	return c, err
}

// checkCase refuses what the decoder would fold, because "Listen" would silently overrule "listen".
func checkCase(text []byte, tree map[string]any) error {
	for key, value := range tree {
		if key != strings.ToLower(key) {
			at := regexp.MustCompile(`(?m)^[^#\n]*` + regexp.QuoteMeta(key)).FindIndex(text)
			if at == nil {
				return fmt.Errorf("%.40q must be in lower case", key)
			}
			return fmt.Errorf("line %d: %.40q must be in lower case", textfile.Line(text, at[0]), key)
		}
		if table, ok := value.(map[string]any); ok {
			if err := checkCase(text, table); err != nil {
				return err
			}
		}
	}
	return nil
}

const preamble = `# The settings of one node. A line that is commented out shows the default.
# For one run, the variable ALLOT_API_LISTEN overrides api.listen, and the flag --api.listen
# overrides both. The same goes for every setting.

version = %d
`

// TOML returns the file that Parse reads, with every setting explained.
func (c Config) TOML() []byte {
	text, defaults, section := fmt.Appendf(nil, preamble, Version), Default(), ""
	usual := defaults.Settings()
	for i, s := range c.Settings() {
		if s.section != section {
			section = s.section
			text = fmt.Appendf(text, "\n[%s]\n", section)
		}
		line := s.assignment()
		if line == usual[i].assignment() {
			line = "#" + strings.ReplaceAll(line, "\n", "\n#")
		}
		text = fmt.Appendf(text, "\n# %s\n%s\n", s.Comment, line)
	}
	return text
}

// Save replaces the folder's settings.
func (d Dir) Save(c Config) error { return atomicfile.Write(d.ConfigFile(), c.TOML(), 0o644) }
