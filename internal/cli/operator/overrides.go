package operator

import (
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/node/config"
)

// overrides maps the keys of settings to the values that flags gave them.
type overrides map[string]string

// settingFlag keeps its value for later, because flags are parsed before the file that they override.
type settingFlag struct {
	config.Setting
	given overrides
}

func (f settingFlag) String() string { return "" }
func (f settingFlag) Type() string   { return f.Kind() }

func (f settingFlag) Set(text string) error {
	if earlier, repeated := f.given[f.Key()]; repeated && f.Kind() == "list" {
		text = earlier + "," + text
	}
	f.given[f.Key()] = text
	return nil
}

// addSettingFlags adds a flag for every setting of a node.
func addSettingFlags(cmd *cobra.Command, hidden bool) overrides {
	given, settings := overrides{}, config.Default()
	for _, s := range settings.Settings() {
		flag := cmd.Flags().VarPF(settingFlag{s, given}, s.Key(), "", strings.ReplaceAll(s.Comment, "`", `"`))
		flag.Hidden = hidden
		console.AllowEmpty(cmd, s.Key()) // Config.Override knows which settings can be.
		if s.Kind() == "bool" {
			flag.NoOptDefVal = "true"
		}
	}
	return given
}

// settingVariables returns the variables that are set and that override a node's settings, as a list in words.
func settingVariables() string {
	var names []string
	for _, name := range config.Variables() {
		if os.Getenv(name) != "" {
			names = append(names, name)
		}
	}
	return strings.Join(names, ", ")
}
